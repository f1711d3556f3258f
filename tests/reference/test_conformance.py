"""Every way of computing a hierarchy gives the same one, on the same seeded graphs."""

import random
from fractions import Fraction

import pytest

from infoflow import Engine, Hierarchy, cluster
from infoflow.reference.algorithm2 import paper_snapshot
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.objects.tuples import rows_of
from infoflow.submodular.algorithm1 import principal_sequence
from infoflow.submodular.sequence import to_snapshot
from tests.support import PAPER_EXAMPLE, brute_graph, small_graph, strengths


def algorithm_1(rows):
    graph = collect(rows_of(rows))
    edges = [({graph.index[u], graph.index[v]}, w) for u, v, w in rows]

    def entropy(nodes):
        return Fraction(sum(w for ends, w in edges if ends & nodes))

    return Hierarchy(to_snapshot(principal_sequence(len(graph.names), entropy), graph))


def algorithms_2_and_3(rows):
    return Hierarchy(paper_snapshot(collect(rows_of(rows))))


def live(rows):
    """Arrive by rises and falls: add each row, then take each edge out and put it back."""
    engine = Engine(resolution=collect(rows_of(rows)).unit)
    for row in rows:
        engine.add(*row)
    for u, v, _ in rows:
        weight = engine.weight(u, v)
        engine.remove(u, v)
        engine.set(u, v, weight)
    return engine.hierarchy()


def assert_agree(rows, expected, methods):
    for method in methods:
        hierarchy = method(rows)
        assert strengths(hierarchy) == expected, method.__name__
        for c in hierarchy:
            above = min((s for s in expected if s > c.members), key=len, default=None)
            assert (c.parent.members if c.parent else None) == above, method.__name__


METHODS = [algorithm_1, algorithms_2_and_3, cluster, live]
GRAPHS = {
    "paper": PAPER_EXAMPLE,
    "fractions": [(1, 2, Fraction(1, 3)), (2, 3, Fraction(2, 7)), (1, 3, Fraction(5, 2))],
    "tied triangles": [(0, 1, 2), (1, 2, 2), (0, 2, 2), (2, 3, 3), (3, 4, 2), (4, 5, 2), (3, 5, 2)],
    "components": [(0, 1, 1), (2, 3, 1), (4, 5, 2)],
    **{f"seed {seed}": small_graph(seed) for seed in range(120)},
}


@pytest.mark.parametrize("name", GRAPHS)
def test_all_methods_agree_with_brute_force(name):
    assert_agree(GRAPHS[name], brute_graph(GRAPHS[name]), METHODS)


@pytest.mark.parametrize("seed", range(200, 210))
def test_all_methods_agree_beyond_brute_force(seed):
    rows = small_graph(seed, most=13)
    assert_agree(rows, strengths(cluster(rows)), [algorithm_1, algorithms_2_and_3, live])


@pytest.mark.parametrize("seed", range(12))
def test_the_flow_methods_agree_on_deep_hierarchies(seed):
    rng = random.Random(seed)
    heaviest = [1, 3, 1000][seed % 3]
    rows = [
        (*rng.sample(range(rng.randint(2, 45)), 2), rng.randint(1, heaviest)) for _ in range(110)
    ]
    assert_agree(rows, strengths(cluster(rows)), [algorithms_2_and_3, live])
