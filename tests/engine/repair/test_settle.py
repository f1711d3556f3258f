"""Repairs that keep the preflow: exact at every step, and cheap in a large atom."""

import random
from itertools import combinations

import numpy as np
import pytest

import infoflow
from infoflow import Update
from tests.engine.checks import Auditor, graph_of, stream, tuned, updated
from tests.engine.invariants import check_state
from tests.support import quick, seeds, strengths


def small_steps(rng, nodes, weights, heaviest):
    """A few small changes, which mostly leave a dense graph's atoms standing."""
    batch = []
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        pair = frozenset(rng.sample(range(nodes), 2))
        now = updated(weights, batch).get(pair, 0)
        step = rng.choice([-1, 1]) * rng.randint(1, heaviest)
        batch.append(Update(*pair, max(now + step, 0), "set"))
    return batch


@pytest.mark.parametrize("seed", [*quick(*range(8)), *seeds(100, 3000)[8:]])
def test_small_steps_in_a_dense_graph(seed):
    """The heaviest weights leave a scale of 1, so that rounding is at its worst."""
    rng, nodes = random.Random(seed), [5, 7, 8, 14][seed % 4]
    heaviest = rng.choice([1, 2, 7, 2**40, 2**58 // nodes**2])
    engine, weights = tuned(may_solve_cold=False, resolution=1), {}
    pairs = [pair for pair in combinations(range(nodes), 2) if rng.random() < 0.7]
    batch = [Update(u, v, heaviest * rng.randint(1, 2)) for u, v in pairs]
    batch += [Update("x", "y", 2**61)] * (seed % 3 == 0)
    auditor = Auditor(engine)
    for _ in range(40):
        weights = updated(weights, batch)
        auditor.follow(engine.apply(batch))
        auditor.check(weights)
        batch = small_steps(rng, nodes, weights, heaviest)
    assert graph_of(engine).meta["cold_solves"] == 0


@pytest.mark.parametrize("seed", [*quick(1, 2), *seeds(40, 600)[3:]])
def test_settling_gives_the_changes_that_the_solver_gives(seed):
    settling, solving = tuned(may_solve_cold=False), tuned(warm=False)
    for step, (batch, _) in enumerate(stream(seed, nodes=10 + 3 * (seed % 40), batches=150)):
        assert settling.apply(batch).to_dict() == solving.apply(batch).to_dict()
        if step % 10 == 0:
            check_state(graph_of(settling))
    assert graph_of(settling).meta["cold_solves"] == 0


@pytest.mark.parametrize("seed", seeds(12, 200))
def test_churn_in_large_atoms(seed):
    """Their settling is postponed within a batch, and their floors last for many batches."""
    rng, engine = random.Random(seed), tuned(may_solve_cold=False)
    nodes, heaviest = rng.choice([60, 150]), rng.choice([1, 1, 3, 1000])
    pairs = rng.sample(list(combinations(range(nodes), 2)), nodes * rng.choice([3, 6, 12]))
    engine.apply([(u, v, rng.randint(1, heaviest)) for u, v in pairs[::2]])
    for _ in range(30):
        for _ in range(5):
            chosen = rng.sample(pairs, rng.choice([1, 1, 3, 20]))
            weights = (rng.choice([0, rng.randint(1, heaviest)]) for _ in chosen)
            engine.apply([Update(*p, w, "set") for p, w in zip(chosen, weights, strict=True)])
        check_state(graph_of(engine))
    assert graph_of(engine).meta["cold_solves"] == 0


@pytest.mark.parametrize("step", [1, -1])
def test_an_update_in_a_giant_atom_scans_a_small_part_of_it(step):
    rng, engine = random.Random(1), infoflow.Engine()
    edges = list({(u, rng.randrange(u)) for u in range(1, 2000) for _ in range(12)})
    edges += [(u, 0) for u in range(1, 2000, 7)]
    engine.apply(edges)
    meta, scans = graph_of(engine).meta, []
    whole = int(meta["scanned"])
    for u, v in rng.sample(edges, 30):
        before = int(meta["scanned"])
        engine.add(u, v, step)
        scans.append(int(meta["scanned"]) - before)
    assert 20 * np.median(scans) < whole
    cold = infoflow.cluster([edge[:3] for edge in engine.hierarchy().edges()])
    assert strengths(engine.hierarchy()) == strengths(cold)


@pytest.mark.quick
def test_the_scale_follows_the_total_weight_both_ways():
    engine, scales = tuned(may_solve_cold=False, resolution=1), []
    engine.apply([(u, v, 1 + (u + v) % 3) for u, v in combinations(range(7), 2)])
    for weight in (1, 2**20, 2**40, 2**61, 2**30, 1):
        engine.set(0, "far", weight)
        engine.add(1, 2)
        check_state(graph_of(engine))
        scales.append(int(graph_of(engine).meta["scale"]))
    assert scales[0] > scales[1] > scales[2] > scales[3] == 1 < scales[4] < scales[5]
