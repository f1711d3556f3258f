"""The cold solver against the definition, and against published answers."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import infoflow
from infoflow.engine.solver.cold import solve_edges
from tests.engine.checks import graph_of, stream, tuned
from tests.engine.invariants import check_state
from tests.support import brute_graph, quick, shared_entries, small_graph, strengths


@pytest.mark.parametrize(
    ("seeds", "most"), [(range(2000), 5), (range(2000, 3000), 6), (range(3000, 3200), 7)]
)
def test_solver_and_engine_equal_brute_force(seeds, most):
    for seed in seeds:
        rows = small_graph(seed, most)
        expected = brute_graph(rows)
        assert strengths(infoflow.cluster(rows)) == expected, seed
        engine = tuned(may_solve_cold=False, resolution=1)
        for row in rows:
            engine.add(*row)
        assert strengths(engine.hierarchy()) == expected, seed
        check_state(graph_of(engine))


def test_removals_near_the_limit_equal_brute_force():
    for seed in range(200):
        rows = small_graph(seed, 5)
        engine = tuned(may_solve_cold=False, resolution=1)
        engine.apply(rows)
        while rows:
            u, v, w = rows.pop()
            engine.add(v, u, -w)
            assert strengths(engine.hierarchy()) == brute_graph(rows), seed


def test_two_components_equal_brute_force():
    for seed in range(100):
        other = [(~u, ~v, w) for u, v, w in small_graph(seed + 100, 3)]
        rows = [(u, v, w // 2 + w % 2 * (w < 2**50)) for u, v, w in small_graph(seed, 3) + other]
        hierarchy = infoflow.cluster(rows)
        assert hierarchy.root.strength == 0
        assert strengths(hierarchy) == brute_graph(rows), seed


@pytest.mark.parametrize("case", shared_entries("expected/peer-cases.json"))
def test_published_answers(case):
    expected = [Fraction(value) for value in case["critical_values"]]
    assert infoflow.cluster(case["edges"]).critical_values == expected
    engine = infoflow.Engine()
    for edge in case["edges"]:
        engine.add(*edge)
    assert engine.critical_values == expected


@pytest.mark.parametrize("n", [*quick(3, 10), 61])
def test_closed_forms(n):
    everyone = frozenset(range(n))
    assert strengths(infoflow.cluster(combinations(range(n), 2))) == {everyone: Fraction(n, 2)}
    cycle = [(i, (i + 1) % n) for i in range(n)]
    assert strengths(infoflow.cluster(cycle)) == {everyone: Fraction(n, n - 1)}


@pytest.mark.parametrize("seed", [*quick(0), *range(1, 10)])
def test_row_order_and_direction_do_not_matter(seed):
    batch, _ = next(stream(seed, 150, 0))
    rows = [(update.v, update.u, update.w) for update in batch]
    random.Random(seed).shuffle(rows)
    assert strengths(infoflow.cluster(rows)) == strengths(infoflow.cluster(batch))


@pytest.mark.parametrize("order", ["rows", "diagonals", "shuffled"])
def test_a_grid_is_one_atom_and_no_order_makes_it_dear(order):
    side = 120
    node = np.arange(side * side, dtype=np.int32).reshape(side, side)
    u = np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    v = np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    shuffled = np.random.default_rng(0).permutation(len(u))
    key = {"rows": u, "diagonals": u // side + u % side, "shuffled": shuffled}[order]
    edges = np.argsort(key, kind="stable")
    _, blocks, scanned = solve_edges(node.size, u[edges], v[edges], np.ones(len(u), np.int64))
    [(p, q)] = blocks[["p", "q"]][node.size :].tolist()
    assert Fraction(p, q) == Fraction(len(u), node.size - 1)
    assert scanned < 600 * len(u)  # a search counts an arc when probing and when expanding
