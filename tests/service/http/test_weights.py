"""Decay and large weights, through the server, the client and the commands."""

import json
from fractions import Fraction

import pytest

from infoflow import Client, Engine, InputError, Update
from infoflow.service.client.remote import Tree
from infoflow.stream.durable.store import StoreError
from tests.service.hosted import hosted, until
from tests.stream.engines.test_decay import HALF_LIFE, cut, events, weights_of


def test_a_client_sees_the_decay_that_an_engine_does(tmp_path):
    engine = Engine(half_life=HALF_LIFE)
    with hosted(tmp_path, half_life=HALF_LIFE, clock="event") as server:
        client, copy = Client(str(server.base_url)), Tree(server.read("/v1/hierarchy"))
        for batch in cut(events(2), 2):
            changes = client.apply(batch)
            assert changes.to_dict() == engine.apply(batch).to_dict()
            copy.apply(changes.to_dict())
        edges = server.read("/v1/edges")["edges"]
        assert copy.snapshot(edges).critical_values() == engine.critical_values
        assert weights_of(client) == weights_of(engine)
        assert client.remove(edges[0]["u"], edges[0]["v"]).scale == 1
        with pytest.raises(InputError, match="every event needs a time"):
            client.apply([Update("a", op="remove_node"), ("a", "b")])
        status = server.read("/v1/status")
        assert (status["half_life"], status["room"]) == (HALF_LIFE, None)
    with (
        pytest.raises(StoreError, match="half-life 10s, not none"),
        hosted(tmp_path, clock="event"),
    ):
        pass


def test_weights_fade_by_the_wall_clock_while_nothing_arrives(tmp_path):
    with hosted(tmp_path, half_life=1) as server:
        server.update(("a", "b", 1000))
        until(lambda: Fraction(server.read("/v1/level", u="a", v="b")["weight"]) < 900)
        assert not any(server.writer.feed.since(1)[:1])


def test_byte_counts_pass_the_limit_of_the_resolution_and_the_room_shows(tmp_path):
    with hosted(tmp_path) as server:
        copy = Tree(server.read("/v1/hierarchy"))
        for _ in range(3):
            server.update(("a", "b", 2 * 10**12 + 1), ("b", "c", 7)).raise_for_status()
        server.update(("c", "d", 2**61)).raise_for_status()
        for changes in server.writer.feed.since(0):
            copy.apply(changes.to_dict())
        followed = copy.snapshot(server.read("/v1/edges")["edges"])
        assert followed.critical_values() == [21, 6 * 10**12 + 3, 2**61]
    with hosted(tmp_path) as server:
        total = 2**61 + 6 * 10**12 + 24
        status = server.read("/v1/status")
        assert (status["total"], status["room"]) == (float(total), float(2**62 - 1 - total))
        assert server.metric("infoflow_room_weight") == status["room"]
        assert "overflow" in server.update(("d", "e", 2**61)).json()["error"]


def test_replay_checks_decay_against_its_own_sums(run):
    rows = "".join(f"{x.u} {x.v} {x.w} {x.t}\n" for x in events(3) if x.op == "add")
    options = "replay", "-", "--half-life", str(HALF_LIFE), "--format", "json"
    checked = run(*options, "--check", "--batch", "7", stdin=rows)
    assert checked.code == 0
    whole = json.loads(run(*options, stdin=rows).out)
    assert whole["critical_values"] == json.loads(checked.out)["critical_values"] != []
