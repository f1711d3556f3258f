"""Flat groups, against brute force and planted answers."""

import random
import subprocess
import sys
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score

from benchmarks.lfr import lfr
from infoflow import InputError
from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.graph import Graph
from infoflow.engine.solver.cold import solve_graph
from infoflow.grouping.groups import AFFINITIES, find_groups
from infoflow.grouping.parted import solve_parted
from tests.support import brute_graph, small_graph


def graph_of(rows):
    names = list(dict.fromkeys(node for row in rows for node in row[:2]))
    index = {name: node for node, name in enumerate(names)}
    u, v, w = np.array([(index[a], index[b], w) for a, b, w in rows]).T
    return Graph.from_rows(names, u, v, w, Fraction(1))


def rows_of(graph):
    edges = zip(graph.u, graph.v, graph.weight.tolist(), strict=True)
    return [(graph.names[u], graph.names[v], w) for u, v, w in edges]


def clique(nodes, weight=1):
    return [(a, b, weight) for a, b in combinations(nodes, 2)]


def members(found):
    names = found.tree.graph.names
    return [{names[x] for x in np.flatnonzero(found.owner == c)} for c in found.clusters]


def answer(found):
    attached = {found.tree.graph.names[x] for x in np.flatnonzero(found.attached)}
    return found.affinity, members(found), attached, [found.tree.ids[c] for c in found.clusters]


@pytest.mark.parametrize("affinity", AFFINITIES)
@pytest.mark.parametrize("seed", range(15))
def test_a_group_is_an_exact_cluster_and_its_attached_nodes(seed, affinity):
    graph = graph_of(small_graph(seed, most=6))
    found = find_groups(graph, affinity=affinity)
    exact = brute_graph(rows_of(found.tree.graph))
    assert found.affinity == affinity or (affinity == "auto" != found.affinity)
    assert found.tree.graph.names == graph.names
    if affinity == "raw":
        assert rows_of(found.tree.graph) == rows_of(graph)
    _, groups, attached, _ = answer(found)
    assert sum(map(len, groups)) == len(graph.names)
    assert list(map(len, groups)) == sorted(map(len, groups), reverse=True)
    for c, group in zip(found.clusters, groups, strict=True):
        assert group - attached == set(found.tree.members_of(c))
        assert exact[frozenset(group - attached)] * found.tree.graph.unit == found.tree.strengths[c]


@pytest.mark.parametrize("seed", range(5))
def test_no_larger_cluster_lies_inside_a_group(seed):
    found = find_groups(lfr(200, (2, 15), (10, 40), 0.3, seed)[0], min_size=2 + seed)
    clusters = [set(found.tree.members_of(c)) for c in range(len(found.tree))]
    for c, group in zip(found.clusters, members(found), strict=True):
        assert clusters[c] <= group
        assert len(clusters[c]) == max(len(each) for each in clusters if each <= group) >= 2 + seed


def test_a_sparse_graph_does_not_shatter():
    graph, known = lfr(1000, (2, 20), (100, 250), 0.1, seed=7)
    assert len(find_groups(graph).clusters) <= 2 * len(set(known))


def test_groups_below_the_least_size_merge_with_their_neighbours():
    ring = [(start, (start + 6) % 100, 1) for start in range(0, 100, 5)]
    cliques = [row for start in range(0, 100, 5) for row in clique(range(start, start + 5))]
    sizes = [len(group) for group in members(find_groups(graph_of(ring + cliques), min_size=8))]
    assert sum(sizes) == 100
    assert 10 <= min(sizes) <= max(sizes) <= 25


def test_a_higher_granularity_gives_more_groups():
    graph = lfr(600, (5, 30), (30, 90), 0.3, seed=7)[0]
    counts = [len(find_groups(graph, granularity=g).clusters) for g in (0.05, 1, 20)]
    assert counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize("mixing", [0.1, 0.3, 0.5])
def test_planted_groups_are_found(mixing):
    graph, known = lfr(600, (10, 40), (15, 60), mixing, seed=7)
    across = known[graph.u] != known[graph.v]
    assert across.mean() == pytest.approx(mixing, abs=0.05)
    assert adjusted_mutual_info_score(known, find_groups(graph).owner) > 0.95


def test_small_groups_are_not_merged_as_modularity_would():
    planted = [set(range(start, start + 5)) for start in range(0, 300, 5)]
    ring = [(start, (start + 6) % 300, 1) for start in range(0, 300, 5)]
    found = find_groups(graph_of(ring + [row for nodes in planted for row in clique(nodes)]))
    assert sorted(members(found), key=min) == planted


def test_weights_alone_can_make_the_groups():
    rows = clique(range(20)) + clique(range(10), 30) + clique(range(10, 20), 30)
    found = sorted(members(find_groups(graph_of(rows))), key=min)
    assert found == [set(range(10)), set(range(10, 20))]


@pytest.mark.parametrize("affinity", ["auto", "raw"])
@pytest.mark.parametrize("heaviest", [1, 9])
def test_order_numbering_and_scale_do_not_matter(affinity, heaviest):
    rng = random.Random(heaviest)
    edges = rows_of(lfr(300, (3, 20), (10, 40), 0.5, seed=3)[0])
    rows = [(a, b, rng.randint(1, heaviest)) for a, b, _ in edges]
    expected = answer(find_groups(graph_of(rows), affinity=affinity))
    for scale in (1, 7, 10**14 + 1):
        others = [(b, a, w * scale) for a, b, w in rng.sample(rows, len(rows))]
        assert answer(find_groups(graph_of(others), affinity=affinity)) == expected


@pytest.mark.parametrize(
    "rows",
    [
        [(1, "1", 1)],
        [("\ud800", (1, 2), 2**62 - 1)],
        clique(range(3)),
        clique(range(40)),
        [(0, leaf, 1) for leaf in range(1, 20_000)],
    ],
    ids=["pair", "heavy pair", "triangle", "clique", "star"],
)
def test_a_graph_without_parts_is_one_group(rows):
    graph = graph_of(rows)
    assert members(find_groups(graph)) == [set(graph.names)]


def test_components_stay_apart_and_those_too_small_get_no_group():
    graph = graph_of(clique(range(30), 2**50) + clique("abcd") + clique("xy"))
    assert members(find_groups(graph)) == [set(range(30)), set("abcd"), set("xy")]
    found = find_groups(graph, min_size=3)
    assert members(found) == [set(range(30)), set("abcd")]
    assert found.owner[-2:].tolist() == [NONE, NONE]
    assert not found.attached[-2:].any()
    assert find_groups(graph, min_size=31).clusters == []


def test_leftovers_follow_their_strongest_ties():
    tail = [(1, 6, 9), (0, "a", 3), (5, "a", 2), ("a", "b", 1), ("b", "c", 1)]
    graph = graph_of(clique(range(5), 9) + clique(range(5, 10), 9) + tail)
    _, groups, attached, _ = answer(find_groups(graph, affinity="raw"))
    assert groups == [{*range(5), *"abc"}, set(range(5, 10))]
    assert attached == set("abc")


@pytest.mark.parametrize("nodes", range(3))
def test_without_edges_there_are_no_groups(nodes):
    found = find_groups(Graph.edgeless(range(nodes)))
    assert (found.clusters, found.owner.tolist()) == ([], [NONE] * nodes)


def test_a_node_without_edges_is_in_no_group():
    edges = graph_of(clique(range(4)))
    found = find_groups(Graph(range(5), edges.u, edges.v, edges.weight, edges.unit))
    assert members(found) == [set(range(4))]


def test_an_unknown_affinity_is_refused():
    with pytest.raises(InputError, match=r"cosine.*auto, raw"):
        find_groups(graph_of(clique("ab")), affinity="cosine")


def test_the_names_of_the_affinities_load_no_numba():
    code = "import sys, infoflow.grouping.groups; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("seed", range(12))
def test_solving_the_groups_apart_gives_the_hierarchy_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    u, v = rng.integers(60, size=(2, 30 * (1 + seed)))
    weight = rng.integers(1, 2 ** (1 + 3 * seed), len(u))[u != v]
    graph = Graph.from_rows(range(60), u[u != v], v[u != v], weight, Fraction(1))
    apart = solve_parted(graph, rng.integers(2 + seed % 5, size=60), 1)
    whole = solve_graph(apart.graph)
    assert (apart.parent, apart.strengths) == (whole.parent, whole.strengths)
    assert apart.home.tolist() == whole.home.tolist()
