import json
import socket

import networkx
import pytest

from infoflow import Client
from tests.service.server import Server
from tests.support import PAPER_EXAMPLE


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as server, Client(server.url) as client:
        client.apply(PAPER_EXAMPLE)
        yield server.url


@pytest.mark.parametrize("options", [[], ["--threshold", "7/2"], ["--format", "json"]])
def test_it_prints_what_replay_prints(run, url, options):
    replayed = run("replay", "-", *options, stdin="1 2 1\n2 3 1\n1 3 5\n")
    assert run("query", "--url", url, *options)[:2] == (0, replayed.out)


def test_levels(run, url):
    rows = run("query", "--url", url, "--format", "levels").out.split()[1:]
    found = sorted((*sorted(row.split(",")[:2]), *row.split(",")[2:]) for row in rows)
    assert found == [("1", "2", "1", "2"), ("1", "3", "5", "5"), ("2", "3", "1", "2")]


def test_one_node(run, url):
    assert "'1' is in 2 clusters" in run("query", "--url", url, "--node", 1).out
    out = run("query", "--url", url, "--node", 1, "--threshold", 2.5, "--format", "json").out
    assert [sorted(c["members"]) for c in json.loads(out)["clusters"]] == [["1", "3"]]
    assert run("query", "--url", url, "--node", "nobody").code == 2


def test_a_nodes_group_comes_with_its_members(run, url):
    out = run("query", "--url", url, "--node", 1, "--groups", "--affinity", "raw").out
    assert out.endswith("Members\n  1, 2, 3\n")


@pytest.mark.parametrize("command", [["query"], ["feed", "-", "--wait", "0.1"]])
def test_an_unreachable_server_is_named(run, command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        code, _, err = run(*command, "--url", url)
    assert code == 2
    assert f"error: the server at {url} cannot be reached" in err


@pytest.mark.parametrize("options", [[], ["--threshold", "2"]])
@pytest.mark.parametrize("format", ["csv", "newick"])
def test_exports_hold_what_replay_writes(run, url, format, options):
    options = ["--format", format, *options]
    replayed = run("replay", "-", *options, stdin="2 1 1\n2 3 1\n1 3 5\n")
    assert run("query", "--url", url, *options)[:2] == (0, replayed.out)
    assert run("query", "--url", url, "--node", 1, *options).code == 2


def test_graphml_has_the_edges(run, url):
    graph = networkx.parse_graphml(run("query", "--url", url, "--format", "graphml").out)
    assert sorted(level for *_, level in graph.edges(data="level")) == [2, 2, 5]
