"""What is asked of a server on a released folder, both when recording and when testing."""

import json
from itertools import islice

import httpx

QUERIES = (
    "status",
    "hierarchy",
    "edges",
    "clusters?threshold=7/2",
    "node?id=1",
    "level?u=1&v=2",
)


def client(server):
    return httpx.Client(base_url=server.url, timeout=60, trust_env=False)


def state(api):
    answers = {query: api.get(f"/v1/{query}").raise_for_status().json() for query in QUERIES}
    for name in "shards", "updates":  # these are the process's, not the folder's
        del answers["status"][name]
    answers["edges"]["edges"].sort(key=lambda edge: (edge["u"], edge["v"]))
    with api.stream("GET", "/v1/changes?since=0") as feed:
        events = (line[5:] for line in feed.raise_for_status().iter_lines() if line[:5] == "data:")
        answers["changes"] = list(map(json.loads, islice(events, answers["status"]["version"])))
    return answers


def post(api, body):
    response = api.post("/v1/updates?changes=true", json=body)
    answer = response.json()
    for wording in "error", "notice":
        answer.pop(wording, None)
    return {"status": response.status_code, **answer}
