"""The change feed over HTTP."""

import json
import random

import pytest

from infoflow.service.ingest.limits import Limits
from tests.service.hosted import hosted, until

NAMES = [*map(str, range(12)), "line\nbreak", "line\u2028break", "é"]


class Mirror:
    """A hierarchy known from the feed alone."""

    def __init__(self):
        self.version, self.clusters, self.homes = 0, {}, {}

    def follow(self, response, version):
        lines = response.raise_for_status().iter_lines()
        while self.version < version:
            if (line := next(lines)).startswith("id: "):
                assert int(line[4:]) == self.version + 1
                self.apply(json.loads(next(lines).removeprefix("data: ")))

    def apply(self, changes):
        self.version = changes["version"]
        for cluster in changes["created"] + changes["changed"]:
            self.clusters[cluster["id"]] = cluster["parent"], cluster["exact"]
        for id in changes["removed"]:
            del self.clusters[id]
        self.homes |= {move["node"]: move["cluster"] for move in changes["moved"]}

    def check(self, tree):
        assert self.version == tree["version"]
        assert self.clusters == {c["id"]: (c["parent"], c["exact"]) for c in tree["clusters"]}
        homes = {node: c["id"] for c in tree["clusters"] for node in c["members"]}
        assert {node: home for node, home in self.homes.items() if home} == homes


def churn(api, rng, batches):
    for _ in range(batches):
        ops = rng.choices(["add", "set", "remove", "remove_node"], [5, 3, 2, 1], k=4)
        rows = [dict(zip("uv", rng.sample(NAMES, 2), strict=True), op=op) for op in ops]
        api.update(*[row | {"w": rng.randint(1, 9)} for row in rows]).raise_for_status()


def test_a_reader_follows_across_a_reconnect_and_a_restart(tmp_path):
    rng, mirror = random.Random(1), Mirror()
    with hosted(tmp_path) as api:
        with api.stream("GET", "/v1/changes") as response:
            churn(api, rng, 30)
            mirror.follow(response, 20)
        churn(api, rng, 10)
        with api.stream("GET", "/v1/changes?since=0", headers={"Last-Event-ID": "20"}) as response:
            churn(api, rng, 10)
            mirror.follow(response, 50)
        mirror.check(api.read("/v1/hierarchy"))
        until(lambda: api.metric("infoflow_readers") == 0)
        churn(api, rng, 10)
    with hosted(tmp_path) as api, api.stream("GET", "/v1/changes?since=50") as response:
        churn(api, rng, 10)
        mirror.follow(response, 70)
        mirror.check(api.read("/v1/hierarchy"))


def test_versions_outside_the_feed(tmp_path):
    with hosted(tmp_path, feed_bytes=1) as api:
        churn(api, random.Random(2), 3)
        for since, status in (1, 410), (2, 200), (3, 200), (4, 400), (-1, 400):
            with api.stream("GET", f"/v1/changes?since={since}") as response:
                assert response.status_code == status


def flood(api):
    """Make a megabyte of changes."""
    names = [f"{i:01000}" for i in range(1000)]
    op = "remove" if api.read("/v1/status")["edges"] else "add"
    api.update(*[{"u": u, "v": v, "op": op} for u, v in zip(names[::2], names[1::2], strict=True)])


@pytest.mark.parametrize(
    "options",
    [{"limits": Limits(stall_seconds=0.3)}, {"feed_bytes": 1}],
    ids=["stalled", "behind"],
)
def test_a_slow_reader_is_cut_off(tmp_path, options):
    with hosted(tmp_path, **options) as api, api.begin("GET /v1/changes") as reader:
        until(lambda: api.metric("infoflow_readers") == 1)
        for _ in range(16):
            flood(api)
        if "limits" in options:
            until(lambda: api.metric("infoflow_readers") == 0)
        while reader.recv(1 << 20):
            pass
        assert api.metric("infoflow_readers_cut_off_total") == 1


def test_a_stalled_reader_does_not_hold_up_shutdown(tmp_path, caplog):
    with hosted(tmp_path, limits=Limits(stall_seconds=3600)) as api:
        reader = api.begin("GET /v1/changes")
        until(lambda: api.metric("infoflow_readers") == 1)
        for _ in range(16):
            flood(api)
    reader.close()
    # uvicorn logs an error for whatever it has to cancel.
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []
