"""Mutual information and partitions of any node set, against their definitions."""

import random
from fractions import Fraction

import pytest

import infoflow
from tests.support import PAPER_EXAMPLE, brute_graph, partitions, small_graph


def by_definition(nodes, groups, weights):
    """Return the least value over all partitions, and the finest that attains it."""

    def entropy(block):
        return sum(w for g, w in zip(groups, weights, strict=True) if set(g) & set(block))

    def value(blocks):
        return Fraction(sum(map(entropy, blocks)) - entropy(nodes), len(blocks) - 1)

    best = min((p for p in partitions(nodes) if len(p) > 1), key=lambda p: (value(p), -len(p)))
    return value(best), sorted(map(sorted, best))


@pytest.mark.parametrize("kind", ["graph", "engine", "hypergraph"])
@pytest.mark.parametrize("seed", range(25))
def test_any_set_agrees_with_the_definition(kind, seed):
    rng = random.Random(seed)
    groups = [
        rng.sample(range(7), rng.randint(2, 4 if kind == "hypergraph" else 2)) for _ in range(9)
    ]
    weights = [rng.randint(1, 3) for _ in groups]
    rows = [(*group, weight) for group, weight in zip(groups, weights, strict=True)]
    if kind == "engine":
        engine = infoflow.Engine()
        engine.apply(rows)
        h = engine.hierarchy()
    else:
        h = (
            infoflow.cluster(rows)
            if kind == "graph"
            else infoflow.cluster_hypergraph(groups, weights)
        )
    for size in (2, 2, 3, 4, 5, 6):
        nodes = rng.sample(range(8), size)  # node 7 is unknown
        found = (
            h.mutual_information(nodes),
            sorted(map(sorted, h.fundamental_partition(iter(nodes)))),
        )
        assert found == by_definition(nodes, groups, weights)


@pytest.mark.parametrize("seed", range(20))
def test_a_partition_is_the_clusters_and_the_other_nodes_alone(seed):
    rows = small_graph(seed, most=6)
    h, clusters = infoflow.cluster(rows), brute_graph(rows)
    for threshold in (-1, 0, *clusters.values()):
        sets = [c for c in clusters if clusters[c] > threshold] + [frozenset([n]) for n in h.nodes]
        maximal = [s for s in sets if not any(s < other for other in sets)]
        assert sorted(map(sorted, h.partition(threshold))) == sorted(map(sorted, maximal))


@pytest.mark.parametrize("nodes", [[], [1], [1, 1], "12", 3, [1, None], [1, [2]]])
def test_what_is_no_set_of_two_nodes_is_refused(nodes):
    with pytest.raises(infoflow.InputError):
        infoflow.cluster(PAPER_EXAMPLE).mutual_information(nodes)


def test_subsets_of_an_entropy_function_are_solved_again():
    sees = {"a": {1, 2, 3}, "b": {1, 2}, "c": {3, 4}}
    h = infoflow.cluster_function(sees, lambda names: len(set().union(*map(sees.get, names))))
    assert [h.mutual_information(set(pair)) for pair in ("ab", "ac", "bc")] == [2, 1, 0]
