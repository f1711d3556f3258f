"""The past over HTTP, through the client and the command."""

import json
import shutil
import time
from collections import Counter
from itertools import islice

import pytest

from infoflow import Client, Engine
from infoflow.past.shelf import FOREVER
from tests.service.drift import drift
from tests.service.hosted import hosted

QUERIES = {
    "/v1/hierarchy": {},
    "/v1/clusters": {"threshold": 1},
    "/v1/node": {"id": "n1"},
    "/v1/level": {"u": "n1", "v": "n6"},
    "/v1/groups": {"tracked": "true"},
}


def test_the_past_is_what_the_routes_gave(tmp_path, run):
    engine, seen, changes = Engine(track=True, history="all"), {}, []
    options = {"track": True, "history": FOREVER, "feed_bytes": 1}
    with hosted(tmp_path, **options) as api, Client(str(api.base_url)) as client:
        for batch in drift(1, 30):
            changes.append(engine.apply(batch))
            if (version := client.send(batch)) % 10 == 0:
                seen[version] = {path: api.read(path, **query) for path, query in QUERIES.items()}
    with hosted(tmp_path, **options) as api, Client(url := str(api.base_url)) as client:
        for version, answers in seen.items():
            answers["/v1/level"]["weight"] = None
            for path, query in QUERIES.items():
                for when in {"version": version}, {"at": 999 + version}:
                    found = api.read(path, **query, **when)
                    assert found.pop("time", 999 + version) == 999 + version
                    assert found == answers[path]
            assert client.at(version).to_dict() == engine.at(version).to_dict()
            assert client.tracked_groups(time=999 + version) == engine.tracked_groups(version)
        first = api.read("/v1/clusters", threshold=1, version=10, limit=1)
        rest = api.read("/v1/clusters", threshold=1, version=10, cursor=first["next"])
        assert first["clusters"] + rest["clusters"] == seen[10]["/v1/clusters"]["clusters"]
        assert api.read("/v1/status")["history"] == {"span": "all", "version": 0, "time": None}
        assert api.get("/v1/hierarchy?version=31").status_code == 400
        assert api.get("/v1/groups?version=3").status_code == 400

        followed = islice(client.changes(0), 30)
        assert [c.to_dict() for c in followed] == [c.to_dict() for c in changes]
        events = [event for each in changes for event in each.events]
        assert list(islice(client.events(0), len(events))) == events
        story = engine.timeline("n1")
        about = [x for x in story if x.kind != "cluster"]
        assert list(islice(client.events(0, node="n1"), len(about))) == about
        assert client.timeline("n1") == story
        assert client.timeline(group=1) == engine.timeline(group=1) != []
        page = api.read("/v1/history", node="n1", limit=2)
        rest = api.read("/v1/history", node="n1", since=page["next"])
        assert page["story"] + rest["story"] == [x.to_dict() for x in story]

        shown = json.loads(run("query", "--url", url, "--at", "v10", "--format", "json").out)
        assert shown["clusters"] == seen[10]["/v1/hierarchy"]["clusters"]
        assert run("query", "--url", url, "--at", "1009", "--tracked").code == 0
        assert "not kept" in run("query", "--url", url, "--at", "v10", "--groups").err
    with hosted(tmp_path, history=5 * 10**6) as api:
        assert api.read("/v1/status")["history"] == {"span": 5, "version": 25, "time": 1024}
        assert api.get("/v1/hierarchy?version=24").status_code == 410
        assert api.get("/v1/node?id=n1&at=1970-01-01T00:00:01").status_code == 410
    with hosted(tmp_path, history=0) as api:
        assert "--history" in api.get("/v1/hierarchy?version=30").json()["error"]


@pytest.mark.parametrize("history", [None, FOREVER])
def test_the_overview_samples_the_groups(tmp_path, history):
    sizes, events = [{}], []
    with hosted(tmp_path, track=True, history=history) as api, Client(str(api.base_url)) as client:
        for batch in drift(2, 12):
            events += [e.to_dict() for e in client.apply(batch).events if e.kind != "moved"]
            sizes.append(Counter(client.tracked_groups().labels().values()))
        found = api.read("/v1/history", points=4, limit=3)
    shown = {p["version"]: {g["id"]: g["size"] for g in p["groups"]} for p in found["points"]}
    assert shown == {version: sizes[version] for version in (0, 4, 8, 12)}
    assert (found["events"], found["more_events"]) == (events[-3:], True)


def test_a_replay_gives_the_wall_time_that_was_logged(tmp_path):
    with hosted(tmp_path / "a", history=FOREVER) as api:
        before = time.time()
        api.update(("a", "b"))
        api.update(("a", "c", 1, 5))
        times = [api.read("/v1/hierarchy", version=v)["time"] for v in (1, 2)]
        assert before - 0.001 <= times[0] == times[1] <= time.time()
        shutil.copytree(tmp_path / "a", tmp_path / "killed")
    with hosted(tmp_path / "killed", history=FOREVER) as api:
        assert api.read("/v1/hierarchy", version=1)["time"] == times[0]
