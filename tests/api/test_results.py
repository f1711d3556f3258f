"""Results fit the next tool, and a node is found however its id is spelled."""

import io
import pickle
from dataclasses import asdict

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from infoflow import Client, Engine, cluster
from tests.service.hosted import hosted

pytestmark = pytest.mark.quick

ROWS = [(1, 2, 3), (2, 3, 3), (1, 3, 3), (4, 5, 2), (5, 6, 2), (4, 6, 2), (3, 4, 1), (6, 7, 1)]
TEXT = [(str(u), str(v), w) for u, v, w in ROWS]


@pytest.fixture(params=["hierarchy", "engine", "client"])
def of_text(request, tmp_path):
    if request.param == "hierarchy":
        yield cluster(TEXT)
    elif request.param == "engine":
        (engine := Engine()).apply(TEXT)
        yield engine
    else:
        with hosted(tmp_path) as api, Client(str(api.base_url)) as client:
            client.apply(TEXT)
            yield client


def test_tables_and_numbers_for_text(of_text):
    first, second = of_text.cluster_of(1, 2), of_text.cluster_of(np.int64(4), 2)
    assert of_text.labels(2) == dict.fromkeys("123", first.id) | dict.fromkeys("456", second.id)
    frame = of_text.to_frame(2).set_index("node")
    assert frame["cluster"].dropna().to_dict() == of_text.labels(threshold=2)
    assert (len(frame), frame["strength"]["1"]) == (7, 4.5)
    assert (of_text.level(1, 2), of_text.weight(3, "4"), of_text.level("01", 2)) == (4.5, 1, 0)
    assert (len(first), sorted(first), 1 in first, 4 in first) == (3, list("123"), True, False)
    groups = of_text.groups(affinity="raw")
    assert (7 in groups.group_of(4), 1 in groups.group_of(4)) == (True, False)
    frame = groups.to_frame().set_index("node")
    assert frame["cluster"].to_dict() == groups.labels()
    assert list(frame.index[frame["attached"]]) == ["7"]


def test_a_frame_is_the_csv():
    h = cluster(ROWS)
    for threshold in None, 2:
        h.write(out := io.StringIO(), "csv", threshold)
        types = {"cluster": "Int64", "strength": float}
        expected = pd.read_csv(io.StringIO(out.getvalue()), dtype=types)
        pd.testing.assert_frame_equal(h.to_frame(threshold), expected)
    assert cluster([]).to_frame().shape == (0, 3)
    assert cluster([]).groups().to_frame().shape == (0, 4)


def test_text_for_numbers_is_explained(caplog):
    h = cluster(ROWS)
    for ask in lambda: h.level("1", "2"), lambda: h.groups(affinity="raw").group_of("1"):
        caplog.clear()
        assert not ask()
        assert caplog.messages == ["there is no node '1'; 1 is an id of another type"]


def test_sets_of_nodes_by_number():
    assert cluster(TEXT).mutual_information(["1", 1, 2]) == 3
    assert cluster(TEXT).fundamental_partition([1, 2]) == [{"1"}, {"2"}]


def test_among_mixed_ids_a_number_is_not_its_text(caplog):
    engine = Engine()
    engine.add("1", "2")
    engine.remove(1, 2)
    assert "not the node '1'" in caplog.text
    assert engine.weight(1, 2) == 1
    engine.add(3, 4)
    for h in engine, engine.hierarchy():
        assert h.level(1, 2) == 0
        assert 1 not in h.cluster_of("1")
        assert h.groups(affinity="raw").group_of(1) is None


def test_networkx_takes_groups():
    graph = nx.Graph()
    graph.add_weighted_edges_from(ROWS)
    expected = nx.community.modularity(graph, [{1, 2, 3}, {4, 5, 6, 7}])
    groups = cluster(graph).groups(affinity="raw")
    assert nx.community.modularity(graph, groups) == pytest.approx(expected)
    assert list(asdict(groups[0])) == ["id", "strength", "members", "attached"]
    assert pickle.loads(pickle.dumps(groups)) == groups
    graph.add_node(8)
    groups = cluster(graph).groups(affinity="raw")
    assert nx.community.modularity(graph, groups.partition()) == pytest.approx(expected)
    assert 8 not in groups.labels()
    assert groups.to_frame()["cluster"].isna().tolist() == [False] * 7 + [True]
