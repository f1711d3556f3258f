"""What the routes answer while shards are lost."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from infoflow import Client
from infoflow.service.http.lobby import lobby
from infoflow.stream.engines.waiting import Waiting
from tests.actors.coordinator.simulation import simulated
from tests.service.hosted import hosted, until


@pytest.fixture
def api(tmp_path, monkeypatch):
    monkeypatch.setattr("infoflow.actors.coordinator.reading._PAIR_SECONDS", 0.05)
    monkeypatch.setattr("infoflow.actors.coordinator.reading._GRAPH_SECONDS", 0.05)
    with hosted(tmp_path, open_core=simulated(2, shard_edges=1)) as api:
        api.pool = api.writer._ledger.core.fleet.pool
        api.update(("a", "b", 1), ("b", "c", 1), ("a", "c", 5), ("x", "y", 3))
        yield api


def lose_all_workers(api):
    api.pool.hosts.has_workers = False
    api.pool.kill(0)
    # This query may be the first to notice.
    assert api.read("/v1/level", u="a", v="c")["level"] == "5"
    until(lambda: api.get("/readyz").status_code == 503)


def test_queries_answer_without_workers_and_the_client_waits_for_a_weight(api, caplog, monkeypatch):
    monkeypatch.setattr("infoflow.stream.engines.waiting._QUIET_SECONDS", 0)
    tree = api.read("/v1/hierarchy")
    lose_all_workers(api)
    assert "waiting for shards" in api.get("/readyz").json()["error"]
    assert api.metric("infoflow_ready") == 0
    assert api.read("/v1/hierarchy") == tree
    pair = api.read("/v1/level", u="a", v="b")
    assert (pair["level"], pair["weight"]) == ("2", None)
    assert api.get("/v1/edges").status_code == 503
    with Client(str(api.base_url)) as client, ThreadPoolExecutor() as threads:
        weight = threads.submit(client.weight, "a", "c")
        until(lambda: "cannot tell the weight" in caplog.text)
        write = threads.submit(api.update, ("x", "y", 1))
        api.pool.hosts.has_workers = True
        assert weight.result() == 5
        assert write.result().json()["version"] == 2
    assert api.get("/readyz").status_code == 200
    assert caplog.text.count("waiting for a shard to start, which takes a simulated worker") == 1
    until(lambda: api.metric("infoflow_recoveries_total") == 1)
    loads = [shard["edges"] for shard in api.read("/v1/status")["shards"]]
    assert loads == [api.metric(f'infoflow_shard_edges{{shard="{i}"}}') for i in range(2)]
    assert sum(loads) == 4


def test_a_writer_that_waits_for_workers_can_be_closed(api):
    lose_all_workers(api)
    with ThreadPoolExecutor() as threads:
        write = threads.submit(api.update, ("x", "y", 1))
        api.writer.close()
        assert write.result().status_code == 503


def test_a_long_wait_at_the_start_is_answered():
    waiting = Waiting()
    waiting.is_long = True
    with socket.create_server(("127.0.0.1", 0)) as listener, lobby(listener, waiting):
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
            assert client.get("/healthz").json() == {"status": "ok"}
            assert client.head("/readyz").status_code == 503
            refusal = client.post("/v1/updates", content=bytes(5_000_000))
            assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "1")
            assert "waiting for shards" in refusal.json()["error"]


def test_edges_are_paged_from_the_disk_as_they_are_without_shards(tmp_path, monkeypatch):
    monkeypatch.setattr("infoflow.actors.coordinator.spool._PART", 16)
    monkeypatch.setattr("infoflow.actors.coordinator.reading._OnShards.all", None)
    rng, listings = random.Random(0), []
    rows = [(int(80 * rng.random() ** 3), rng.randrange(80), rng.randint(1, 9)) for _ in range(400)]
    for name, options in (("one", {}), ("many", {"open_core": simulated(3, shard_edges=1)})):
        with hosted(tmp_path / name, **options) as api:
            assert api.read("/v1/edges")["edges"] == []
            api.update(*rows)
            pages = [api.read("/v1/edges", limit=70)]
            while cursor := pages[-1]["next"]:
                api.update((0, 1, 1))
                pages.append(api.read("/v1/edges", limit=70, cursor=cursor))
            listings.append([(page["version"], page["edges"]) for page in pages])
    assert listings[0] == listings[1]
    assert len(listings[0]) > 3


def test_a_listing_of_edges_that_does_not_fit_the_disk_is_refused(api):
    api.pool.disk_is_full = True
    assert api.get("/v1/edges").status_code == 507
    api.pool.disk_is_full = False
    assert len(api.read("/v1/edges")["edges"]) == 4


def test_when_recovery_gives_up_the_server_is_unready_and_says_why(api):
    tree = api.read("/v1/hierarchy")
    api.pool.hosts.crashes = True
    until(lambda: api.writer.problem)
    assert "the shards could not be rebuilt" in api.get("/readyz").json()["error"]
    refusal = api.update(("a", "b"))
    assert refusal.status_code == 503
    assert "has a bug" in refusal.json()["error"]
    assert api.read("/v1/hierarchy") == tree
    with Client(str(api.base_url), wait=0) as client:
        assert client.level("a", "c") == 5
        with pytest.raises(ConnectionError, match="cannot tell the weight"):
            client.weight("a", "c")
