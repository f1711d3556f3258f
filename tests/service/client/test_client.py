import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import islice

import httpx
import pytest

from infoflow import Client, Engine, InputError, Update, cluster
from tests.service.server import Server
from tests.support import brute_graph, strengths


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data"), env={"INFOFLOW_TOKEN": "secret"}) as server:
        yield server


@pytest.fixture
def client(server, monkeypatch):
    monkeypatch.setenv("INFOFLOW_TOKEN", "secret")
    with Client(server.url) as client:
        client.apply([Update(node, op="remove_node") for node in client.hierarchy().nodes])
        yield client


@pytest.fixture(params=["engine", "client"])
def live(request):
    return Engine() if request.param == "engine" else request.getfixturevalue("client")


def lose_answers(monkeypatch, count, meanwhile=lambda: None):
    """Let the next posts reach the server, but not their answers the client."""
    send, left = httpx.Client.send, iter(range(count))

    def lossy(self, request, **options):
        response = send(self, request, **options)
        if request.method == "POST" and next(left, None) is not None:
            meanwhile()
            raise httpx.ReadError("lost")
        return response

    monkeypatch.setattr(httpx.Client, "send", lossy)


def test_updates_and_queries(live):
    assert live.root is None
    live.apply([("a/b", "c#"), ("c#", "é &", Fraction(1))])
    changes = live.add("a/b", "é &", 5)
    pair = live.cluster_of("a/b", 2)
    assert changes.version == live.version
    assert changes.created == [(pair.id, live.root.id, 5)]
    assert changes.moved == [("a/b", pair.id), ("é &", pair.id)]
    assert live.critical_values == [2, 5]
    assert live.clusters("7/2") == [pair]
    assert (live.level("a/b", "c#"), live.level("a/b", "nobody")) == (2, 0)
    assert live.remove("a/b", "é &").removed == [pair.id]
    assert (pair.members, pair.parent.strength) == ({"a/b", "é &"}, 2)
    live.set("x", "y", 0.1)
    assert live.apply([("x", "y", 0.2), ("x", "x")]).self_loops == 1
    assert live.weight("y", "x") == Fraction(3, 10)
    live.remove_node("c#")
    assert sorted(live.hierarchy().nodes) == ["x", "y"]


def test_the_hierarchy_equals_brute_force(live):
    rng, rows = random.Random(1), []
    for _ in range(10):
        rows.append((*rng.sample("abcdef", 2), rng.randint(1, 9)))
        live.add(*rows[-1])
        assert strengths(live.hierarchy()) == brute_graph(rows)


@pytest.mark.parametrize(
    "bad", [("a", "b", -9), ("a", "b", "nan"), ("a", None), ("a", "b", 1e-9), ("a" * 1025, "b"), 7]
)
def test_a_bad_update_is_named_and_changes_nothing(live, bad):
    with pytest.raises(InputError) as caught:
        live.apply([("a", "b", 1), bad])
    assert caught.value.index == 1
    assert live.add("a", "b", 2)
    assert live.weight("a", "b") == 2


def test_a_window_expires_and_drops_late_events(tmp_path):
    with Server(tmp_path, "--window", "60", "--clock", "event") as server, Client(server.url) as c:
        for live in (Engine(window=60), c):
            live.apply([("a", "b", 1, 0), ("a", "b", 2, 0.5)])
            assert live.advance(60).self_loops == 0
            assert live.weight("a", "b") == 2
            assert live.add("a", "c", t=0).late == 1


def test_a_batch_whose_answer_is_lost_applies_once(client, monkeypatch):
    lose_answers(monkeypatch, 2)
    client.add(1, 2)
    assert client.weight("1", "2") == 1


def test_the_batch_after_an_abandoned_one_is_no_duplicate(server, client, monkeypatch):
    lose_answers(monkeypatch, 1)
    with Client(server.url, wait=0) as hasty:
        with pytest.raises(ConnectionError):
            hasty.add("a", "b", 1)
        hasty.add("a", "b", 2)
    assert client.weight("a", "b") == 3


def test_threads_share_a_client_and_each_copy_is_of_one_version(client):
    rng = random.Random(2)
    rows = [(*rng.sample("abcdefghijkl", 2), rng.randint(1, 9)) for _ in range(100)]
    client.add("a", "b")
    with ThreadPoolExecutor(4) as pool:
        sent = [pool.submit(client.add, *row) for row in rows]
        copies = [client.hierarchy() for _ in range(10)]
    assert len({future.result().version for future in sent}) == len(rows)
    for copy in copies:
        assert strengths(copy) == strengths(cluster(edge[:3] for edge in copy.edges()))
    assert strengths(client.hierarchy()) == strengths(cluster([("a", "b"), *rows]))


def test_updates_and_changes_outlast_a_restart(server, client):
    feed = client.changes()
    made = [client.add("a", "line\u2028break")]
    seen = [next(feed)]
    server.kill()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(client.add, "a", "c", 3)
        server.restart()
        made += [waiting.result(), client.remove_node("a")]
    seen += islice(feed, 2)
    feed.close()
    assert [c.to_dict() for c in seen] == [c.to_dict() for c in made]


def test_a_wrong_token_is_refused(server):
    with Client(server.url, token="other") as client, pytest.raises(InputError, match="TOKEN"):
        client.add("a", "b")


@pytest.mark.parametrize("url", ["127.0.0.1:8642", "", None, "http://127.0.0.1:99999"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="http://HOST:PORT"):
        Client(url)


def test_loopback_needs_no_proxy_and_no_heavy_import(server, client, monkeypatch):
    monkeypatch.setenv("http_proxy", "unusable://127.0.0.1")
    monkeypatch.setenv("no_proxy", "")
    code = (
        "import infoflow, sys; c = infoflow.Client(sys.argv[1]); c.add(1, 2); c.hierarchy();"
        "assert not {'numba', 'fastapi', 'ray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, server.url], check=True)
    assert client.weight(1, 2) == 1
