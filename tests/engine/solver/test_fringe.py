"""Graphs large enough to have a thin fringe, against the verifier, which shares no solver code."""

import random
from fractions import Fraction

import pytest

import infoflow
from tests.engine.checks import tuned
from tests.reference.test_verify import fault
from tests.support import strengths

CORE, REACH = 600, 4


def ring(weight):
    """An atom in which every node is tied to the next few."""
    return [(u, (u + step) % CORE, weight) for u in range(CORE) for step in range(1, REACH + 1)]


def with_fringe(seed):
    """Hang on nodes whose edges weigh about the ring's strength, some by way of the others."""
    rng = random.Random(seed)
    # At a multiple of CORE - 1 the strength is whole, so that a node can tie with it.
    weight = rng.choice([1, 7, CORE - 1, (CORE - 1) * 2**40])
    strength = weight * REACH * CORE // (CORE - 1)
    rows = ring(weight)
    for node in range(CORE, CORE + rng.randint(1, 7)):
        total = strength + rng.choice([-2, -1, 0, 1])
        part = rng.randint(1, total - 1)
        near = rng.randrange(max(node - 3, CORE - 2), node)
        rows += [(node, rng.randrange(CORE - 3), part), (node, near, total - part)]
    return rows


@pytest.mark.parametrize("seed", range(24))
def test_a_fringe_is_cut_off_only_where_it_is_weaker(seed):
    rows = with_fringe(seed)
    hierarchy = infoflow.cluster(rows)
    assert fault(rows, hierarchy.to_dict()) is None
    engine = tuned(may_solve_cold=False, resolution=1)
    engine.apply(rows)
    assert strengths(engine.hierarchy()) == strengths(hierarchy)


def test_a_fringe_may_hold_clusters_of_its_own():
    hierarchy = infoflow.cluster([*ring(1), (0, CORE, 2), (CORE, CORE + 1, 3)])
    assert strengths(hierarchy) == {
        frozenset(range(CORE + 2)): 2,
        frozenset({CORE, CORE + 1}): 3,
        frozenset(range(CORE)): Fraction(REACH * CORE, CORE - 1),
    }
