"""What the routes answer while shards are lost."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from infoflow import Client
from tests.actors.coordinator.simulation import simulated
from tests.service.hosted import hosted, until


@pytest.fixture
def api(tmp_path, monkeypatch):
    monkeypatch.setattr("infoflow.actors.coordinator.reading._PAIR_SECONDS", 0.05)
    monkeypatch.setattr("infoflow.actors.coordinator.reading._GRAPH_SECONDS", 0.05)
    with hosted(tmp_path, open_core=simulated(2, least_load=1)) as api:
        api.pool = api.writer._ledger.core.fleet.pool
        api.update(("a", "b", 1), ("b", "c", 1), ("a", "c", 5), ("x", "y", 3))
        yield api


def test_queries_answer_during_a_rebuild_and_the_client_waits_for_a_weight(api, caplog):
    entered, released, revive = threading.Event(), threading.Event(), api.pool.revive
    api.pool.revive = lambda: (entered.set(), released.wait(60), revive())[-1]
    tree = api.read("/v1/hierarchy")
    api.pool.shards[0] = None
    assert entered.wait(60)
    assert api.read("/v1/hierarchy") == tree
    pair = api.read("/v1/level", u="a", v="b")
    assert (pair["level"], pair["weight"]) == ("2", None)
    assert api.get("/v1/edges").status_code == 503
    with Client(str(api.base_url)) as client, ThreadPoolExecutor() as threads:
        weight = threads.submit(client.weight, "a", "c")
        until(lambda: "cannot tell the weight" in caplog.text)
        released.set()
        assert weight.result() == 5
    until(lambda: api.metric("infoflow_recoveries_total") == 1)
    loads = [shard["edges"] for shard in api.read("/v1/status")["shards"]]
    assert loads == [api.metric(f'infoflow_shard_edges{{shard="{i}"}}') for i in range(2)]
    assert sum(loads) == 4


def test_when_recovery_gives_up_the_server_is_unready_and_says_why(api):
    tree = api.read("/v1/hierarchy")
    api.pool.can_revive, api.pool.shards[1] = False, None
    until(lambda: api.get("/readyz").status_code == 503)
    assert "the shards could not be rebuilt" in api.get("/readyz").json()["error"]
    refusal = api.update(("a", "b"))
    assert refusal.status_code == 503
    assert "no node has room" in refusal.json()["error"]
    assert api.read("/v1/hierarchy") == tree
    with Client(str(api.base_url), wait=0) as client:
        assert client.level("a", "c") == 5
        with pytest.raises(ConnectionError, match="cannot tell the weight"):
            client.weight("a", "c")
