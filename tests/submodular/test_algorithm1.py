"""Algorithm 1 and its minimiser, against the paper's example, brute force and the engine."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import infoflow
from infoflow.sources import cluster_function
from infoflow.submodular import minnorm
from infoflow.submodular.algorithm1 import parametric_minimiser, principal_sequence
from tests.support import PAPER_EXAMPLE, brute_graph, small_graph, strengths


def touching(rows):
    return lambda s: sum(w for u, v, w in rows if u in s or v in s)


def test_the_papers_example_step_by_step():
    steps = []

    def incut(s):
        return Fraction(sum(w for u, v, w in PAPER_EXAMPLE if v - 1 in s and u - 1 not in s))

    def watched(h, j, mu):
        steps.append((mu, parametric_minimiser(h, j, mu)))
        return steps[-1][1]

    sequence = principal_sequence(3, incut, watched)
    assert steps[1:] == [((None,), {0: 1}), ((1, None), {0: 5, 1: 2})]
    assert [(value, sorted(map(sorted, blocks))) for value, blocks in sequence] == [
        (2, [[0, 2], [1]]),
        (5, [[0], [1], [2]]),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_graphs_agree_with_brute_force(seed):
    rows = small_graph(seed, most=6)
    nodes = {node for row in rows for node in row[:2]}
    assert strengths(cluster_function(nodes, touching(rows))) == brute_graph(rows)


def test_a_larger_graph_agrees_with_the_engine():
    rng = random.Random(1)
    rows = [(*rng.sample(range(18), 2), rng.randint(1, 4)) for _ in range(50)]
    expected = infoflow.cluster(rows)
    assert strengths(cluster_function(expected.nodes, touching(rows))) == strengths(expected)


@pytest.mark.parametrize("guided", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_the_minimiser_is_the_least_with_or_without_floats(seed, guided, monkeypatch):
    if not guided:
        monkeypatch.setattr(minnorm, "_FLOAT_STEPS_PER_ELEMENT", 0)
    rng = random.Random(seed)
    f = touching([(*rng.sample(range(7), 2), 1) for _ in range(12)])
    cost = {i: Fraction(-rng.randint(0, 5), 2) for i in range(1, 7)}
    subsets = (frozenset(s) for k in range(7) for s in combinations(cost, k))
    least = min(subsets, key=lambda s: f(s | {0}) + sum(cost[i] for i in s))
    assert minnorm.least_minimiser(f, frozenset([0]), cost) == least


def test_dependent_vertices_do_not_upset_the_exact_step():
    corral = np.array([[2, 0], [2, 0], [0, 2], [3, -1]], object)
    assert list(minnorm._exact_affine(corral) @ corral) == [1, 1]


def test_weights_beyond_the_range_of_floats_stay_exact():
    rows = [(0, 1, 10**400), (1, 2, 1), (0, 2, 1), (2, 3, Fraction(1, 10**400)), (3, 4, 10**400)]
    assert strengths(cluster_function(range(5), touching(rows))) == brute_graph(rows)
