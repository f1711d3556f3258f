import json
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest

import infoflow
from infoflow.results import choice
from infoflow.service.http.routes.computing import Computer
from tests.service.hosted import hosted, until

ROWS = [(*pair, 3) for team in ("abcde", "vwxyz") for pair in combinations(team, 2)]
ROWS += [("a", "z", 1), ("7", "b", 1)]
TEXT = "".join(f"{u} {v} {w}\n" for u, v, w in ROWS)


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with hosted(tmp_path_factory.mktemp("data")) as api:
        assert api.read("/v1/groups")["clusters"] == []
        api.update(*ROWS)
        yield api


def test_the_route_lists_all_members_and_marks_the_attached(api):
    found = api.read("/v1/groups", affinity="raw")
    assert (found["version"], found["affinity"], found["ungrouped"]) == (1, "raw", [])
    assert [(c["members"], c["attached"], c["size"], c["exact"]) for c in found["clusters"]] == [
        (list("7abcde"), ["7"], 6, "15/2"),
        (list("vwxyz"), [], 5, "15/2"),
    ]


@pytest.mark.parametrize(
    "query",
    ["min_size=1", "min_size=x", "affinity=best", "affinity=", "granularity=0", "granularity=nan"],
)
def test_a_bad_parameter_is_named(api, query):
    answer = api.get(f"/v1/groups?{query}")
    assert answer.status_code == 400
    assert query.partition("=")[0] in answer.json()["error"]


def test_the_client_agrees_with_a_local_solve(api):
    with infoflow.Client(str(api.base_url)) as client:
        groups = client.groups()
    assert groups == infoflow.cluster(ROWS).groups()
    assert groups.version == 1
    assert "a" in groups.group_of(7).members


def test_every_front_takes_a_granularity(run, api):
    engine = infoflow.Engine()
    engine.apply(ROWS)
    with infoflow.Client(str(api.base_url)) as client:
        for front in client, engine, infoflow.cluster(ROWS):
            assert [len(front.groups(granularity=g)) for g in (0.01, 1)] == [1, 2]
    options = "--groups", "--granularity", "0.01"
    assert "1 group by" in run("query", "--url", api.base_url, *options).out
    assert "1 group by" in run("cluster", "-", *options, stdin=TEXT).out


@pytest.mark.parametrize("format", ["text", "csv"])
def test_query_prints_what_cluster_prints(run, api, format):
    options = "--groups", "--affinity", "raw", "--format", format
    remote = run("query", "--url", api.base_url, *options).out.splitlines()
    assert len(remote) > 4
    assert sorted(remote) == sorted(run("cluster", "-", *options, stdin=TEXT).out.splitlines())


def test_query_finds_a_nodes_group_and_plots(run, api, tmp_path):
    query = "query", "--url", api.base_url, "--groups", "--affinity", "raw"
    assert "1 group by the affinity raw, attached afterwards" in run(*query, "--node", "7").out
    assert run(*query, "--node", "nobody").code == 2
    plotted = run(*query, "--format", "json", "--plot", tmp_path / "tree.svg")
    assert json.loads(plotted.out)["clusters"] == api.read("/v1/groups", affinity="raw")["clusters"]
    assert "attached to group" in (tmp_path / "tree.svg").read_text()


def test_askers_share_a_computation_that_holds_up_nobody_else(tmp_path, monkeypatch):
    calls, askers, released = [], [], threading.Event()
    find, since = choice.find_groups, Computer._since

    def slow(*args):
        calls.append(args)
        released.wait(60)
        return find(*args)

    monkeypatch.setattr(choice, "find_groups", slow)
    monkeypatch.setattr(Computer, "_since", lambda *args: askers.append(1) or since(*args))
    with hosted(tmp_path) as api, ThreadPoolExecutor(40) as pool:
        api.update(*ROWS)
        try:
            answers = [pool.submit(api.read, "/v1/groups") for _ in range(40)]
            until(lambda: calls and len(askers) > 40)  # the first one looks twice
            assert api.update(("p", "q")).json()["version"] == 2
            assert api.read("/v1/level", u="p", v="q")["level"] == "1"
            assert api.read("/v1/hierarchy")["version"] == 2
            assert api.read("/healthz")["status"] == "ok"
        finally:
            released.set()
        assert {answer.result()["version"] for answer in answers} == {1}
        assert len(calls) == 1
        assert [api.read("/v1/groups")["version"] for _ in range(3)] == [2, 2, 2]
        assert len(calls) == 2
