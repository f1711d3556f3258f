"""Producers, wrong dates and the history's span, through restarts."""

import shutil
from contextlib import closing

import pytest

from infoflow import Client, Engine, InputError
from infoflow.service.client.connection import Connection
from infoflow.service.client.feeding import Feeder
from infoflow.stream.durable import producers
from infoflow.stream.events.rows import Places, Rows
from tests.service.hosted import hosted

S = 10**6


def test_a_forgotten_producer_never_applies_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(producers, "MOST_ANONYMOUS", 2)
    first = {"producer": "anonymous:0:" + "a" * 32, "sequence": 1}
    with hosted(tmp_path / "a") as api, Client(str(api.base_url)) as idle:
        assert api.update(("a", "b"), **first).json()["applied"]
        idle.add("a", "b")
        for _ in range(4):
            with Client(str(api.base_url)) as client:
                client.add("a", "b")
        idle.add("a", "b")
        for name in "p", "p#row", "pq":
            api.update(producer=name, sequence=1)
        assert api.delete("/v1/producers?name=p").json()["forgotten"] == 2
        listed = api.read("/v1/producers")
        shutil.copytree(tmp_path / "a", tmp_path / "killed")
    for folder in "a", "killed":
        with hosted(tmp_path / folder) as api:
            assert api.update(("a", "b"), **first).status_code == 410
            assert api.read("/v1/level", u="a", v="b")["weight"] == "7"
            assert api.read("/v1/producers") == listed
            assert api.metric("infoflow_producers") == 3
            assert [api.read("/v1/producers", name=n)["sequence"] for n in ("p", "pq")] == [0, 1]


@pytest.mark.parametrize("kind", ["window", "half_life", "history"])
def test_a_jump_is_refused_only_while_there_is_a_limit(tmp_path, kind):
    options = {kind: 10 * S if kind == "history" else 10, "clock": "event"}
    with hosted(tmp_path / "a", max_jump=50 * S, **options) as api:
        assert api.update(*[("a", "b", 1, t) for t in (9000, 1, 2)]).json()["index"] == 0
        api.update(("a", "b", 1, 100))
        assert api.update(("a", "b", 1, 140), ("a", "b", 1, 191)).json()["index"] == 1
        shutil.copytree(tmp_path / "a", tmp_path / "killed")
    with hosted(tmp_path / "a", max_jump=50 * S, **options) as api:
        assert api.update(("a", "b", 1, 151)).status_code == 400
        with Client(str(api.base_url)) as client:
            assert client.advance(9000).version == 2
    with hosted(tmp_path / "killed", **options) as api:
        assert api.update(("a", "b", 1, 101), ("a", "b", 1, 9000)).json()["version"] == 2
    if kind != "history":
        with hosted(tmp_path / "killed", **options) as api:
            jump = api.update(("a", "b", 1, 102)).json()["jump"]
            assert (jump["version"], jump["index"]) == (2, 1)
    engine = Engine(**{kind: 10}, max_jump=50)
    engine.apply([("a", "b", 1, 100)])
    engine.save(tmp_path / "engine")
    with pytest.raises(InputError, match="ahead of the clock"):
        Engine.load(tmp_path / "engine").apply([("a", "b", 1, 151)])


def test_feeding_skips_wrong_dates_but_no_gap(tmp_path):
    def rows(*times):
        n = len(times)
        places = Places("line", range(1, n + 1))
        return Rows(["a"] * n, ["b"] * n, [(1, 1)] * n, [t * S for t in times], places)

    with (
        hosted(tmp_path, window=60, clock="event", max_jump=60 * S) as api,
        closing(Connection(str(api.base_url), None, 5)) as connection,
    ):
        feeder = Feeder(connection, api.read("/v1/status"), 100, "f", True, lambda *_: None)
        feeder.send(rows(9000, 1, 2, 9000, 3))
        assert api.read("/v1/level", u="a", v="b")["weight"] == "3"
        with pytest.raises(InputError, match=r"line 2: .* raise --max-jump"):
            feeder.send(rows(4, *range(500, 520)))


def test_only_off_deletes_the_history(tmp_path):
    for history, status in (60 * S, 200), (None, 200), (0, 400), (None, 400):
        with hosted(tmp_path, history=history) as api:
            api.update(("a", "b"))
            assert api.get("/v1/hierarchy?version=1").status_code == status
