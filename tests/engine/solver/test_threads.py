"""The number of threads changes nothing but the time."""

import threading

import numpy as np
import pytest

import infoflow
from infoflow.engine.solver import parallel
from infoflow.engine.solver.cold import solve_edges
from tests.support import brute_graph, small_graph, strengths


def communities(seed, count=30, size=40):
    """Dense groups with subgroups, some apart and the others joined by light edges."""
    rng = np.random.default_rng(seed)
    u = rng.integers(count * size, size=10 * count * size)
    span = rng.choice([size // 4, size], len(u))
    v = u - u % span + rng.integers(span)
    bridges = rng.integers(count * size * 2 // 3, size=(3 * count, 2))
    rows = np.c_[u, v, rng.integers(1, 50, len(u)) * size // span].tolist()
    return [row for row in rows + [[a, b, 1] for a, b in bridges.tolist()] if row[0] != row[1]]


def described(hierarchy):
    return [(c.id, c.strength, list(c.members)) for c in hierarchy]


@pytest.fixture
def solvers(monkeypatch):
    """The threads that have solved a loan."""
    seen, solve = [], parallel._Lender._solve

    def noted(self, tasks):
        seen.append(threading.current_thread())
        return solve(self, tasks)

    monkeypatch.setattr(parallel._Lender, "_solve", noted)
    return seen


@pytest.mark.parametrize("grain", [1, 50, parallel.GRAIN])
def test_any_number_of_threads_gives_the_same_hierarchy(grain, solvers, monkeypatch):
    monkeypatch.setattr(parallel, "GRAIN", grain)
    for seed in range(3):
        rows = communities(seed)
        expected = described(infoflow.cluster(rows, threads=1))
        for threads in (2, 3, 8):
            assert described(infoflow.cluster(rows, threads=threads)) == expected
    assert set(solvers) - {threading.current_thread()}
    assert not any(thread.is_alive() for thread in set(solvers) - {threading.current_thread()})


def test_threads_do_the_same_work_and_leave_the_same_shares(monkeypatch):
    monkeypatch.setattr(parallel, "GRAIN", 20)
    u, v, weight = np.array(communities(3)).T.copy()
    graph = 1200, u.astype(np.int32), v.astype(np.int32), weight
    (one, _, work), (four, _, same_work) = solve_edges(*graph, 1), solve_edges(*graph, 4)
    assert work == same_work
    assert one[["edge", "share"]].tolist() == four[["edge", "share"]].tolist()


def test_lent_components_equal_brute_force(solvers, monkeypatch):
    monkeypatch.setattr(parallel, "GRAIN", 1)
    for seed in range(50):
        other = [(~u, ~v, w) for u, v, w in small_graph(seed + 100, 3)]
        rows = [(u, v, w % 7 + 1) for u, v, w in small_graph(seed, 3) + other]
        assert strengths(infoflow.cluster(rows, threads=2)) == brute_graph(rows), seed
    assert solvers


def test_a_small_graph_or_a_limit_of_one_lends_nothing(solvers):
    infoflow.cluster(communities(0, count=5), threads=4)
    infoflow.cluster(communities(0), threads=1)
    assert not solvers


def test_a_failure_on_another_thread_reaches_the_caller(monkeypatch):
    def fail(self, tasks):
        raise MemoryError

    monkeypatch.setattr(parallel._Lender, "_solve", fail)
    with pytest.raises(MemoryError):
        infoflow.cluster(communities(0), threads=2)


def test_groups_are_the_same_on_threads():
    hierarchy = infoflow.cluster(communities(4, count=10))
    assert len(hierarchy._view.graph.u) >= parallel.GRAIN
    one, three = (hierarchy.groups(threads=threads) for threads in (1, 3))
    assert described(one) == described(three)


@pytest.mark.parametrize("threads", [0, -1, 1.5, True, "2"])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(infoflow.InputError, match=r"threads .* is not a whole number"):
        infoflow.cluster([(1, 2)], threads=threads)
    with pytest.raises(infoflow.InputError, match=r"threads .* is not a whole number"):
        infoflow.cluster([(1, 2)]).groups(threads=threads)
