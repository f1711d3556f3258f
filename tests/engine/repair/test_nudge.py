"""Nudges, made to run on small atoms, against a cold solve."""

import random
from itertools import combinations

import numpy as np
import pytest

import infoflow
from infoflow import Update
from tests.engine.checks import Auditor, graph_of, stream, tuned, updated
from tests.engine.invariants import check_image, check_state
from tests.support import seeds, strengths


def eager(**options):
    engine = tuned(may_solve_cold=False, **options)
    graph_of(engine).meta["least_giant"], graph_of(engine).meta["nudge_cost"] = 1, 0
    return engine


def two_way_clusters(engine):
    return np.flatnonzero(graph_of(engine).used_items()["two_way"])


def check_floors(engine):
    """By brute force: no set of children without the pivot is denser than the floor allows."""
    items, ends, edges = graph_of(engine).state[:3]
    for cluster in two_way_clusters(engine):

        def child(x, cluster=cluster):
            while items["parent"][x] != cluster:
                x = items["parent"][x]
            return x

        own = np.flatnonzero(edges["owner"] == cluster)
        links = [({*map(child, ends["node"][2 * e : 2 * e + 2])}, edges["weight"][e]) for e in own]
        others = set().union(*(pair for pair, _ in links)) - {child(items["head"][cluster])}
        for size in range(2, len(others) + 1):
            for chosen in map(set, combinations(others, size)):
                inside = sum(int(weight) for pair, weight in links if pair <= chosen)
                assert inside * len(others) <= int(items["floor"][cluster]) * (size - 1)


def small_steps(rng, nodes, weights, heaviest):
    """A few small changes, which mostly leave a dense graph's atoms standing."""
    batch = []
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        pair = frozenset(rng.sample(range(nodes), 2))
        now = updated(weights, batch).get(pair, 0)
        step = rng.choice([-1, 1]) * rng.randint(1, heaviest)
        batch.append(Update(*pair, max(now + step, 0), "set"))
    return batch


@pytest.mark.parametrize("first", seeds(120, 3000, 20))
def test_runs_of_nudges_equal_a_cold_solve(first):
    standing = 0
    for seed in range(first, first + 20):
        rng = random.Random(seed)
        nodes, heaviest = rng.choice([5, 7, 8, 14, 30]), rng.choice([1, 2, 7, 2**40])
        heaviest = 2**54 if nodes == 7 and seed % 2 else heaviest
        engine, weights = eager(resolution=1), {}
        pairs = [pair for pair in combinations(range(nodes), 2) if rng.random() < 0.7]
        batch = [Update(u, v, heaviest * rng.randint(1, 2)) for u, v in pairs]
        auditor = Auditor(engine)
        for step in range(40):
            weights = updated(weights, batch)
            auditor.follow(engine.apply(batch))
            standing += len(two_way_clusters(engine)) > 0
            if nodes <= 8:
                check_floors(engine)
            cold = infoflow.cluster([(*pair, w) for pair, w in weights.items()])
            assert strengths(engine.hierarchy()) == strengths(cold), seed
            if step % 13 == 12:
                auditor.ids = {}
                auditor.check(weights)  # this also ends the two-way form
            batch = small_steps(rng, nodes, weights, heaviest)
    assert standing > 200


@pytest.mark.parametrize("seed", seeds(30, 600))
def test_nudges_among_updates_of_every_kind_give_the_same_changes(seed):
    nudging, plain = eager(), tuned()
    for batch, _ in stream(seed, nodes=10 + seed % 30, batches=150):
        assert nudging.apply(batch).to_dict() == plain.apply(batch).to_dict()
    check_state(graph_of(nudging))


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
    assert len(two_way_clusters(engine))
    assert 20 * np.median(scans) < whole
    cold = infoflow.cluster([edge[:3] for edge in engine.hierarchy().edges()])
    assert strengths(engine.hierarchy()) == strengths(cold)


def test_a_fall_casts_out_a_weak_child_and_leaves_the_rest_two_way():
    engine = eager()
    engine.apply([(u, v, 2) for u, v in combinations(range(10), 2) if v < 9 or u < 5])
    engine.add(1, 2, 1)
    assert engine.add(9, 4, -2).moved
    assert len(two_way_clusters(engine))
    assert engine.critical_values == [8, 73 / 8]
    check_floors(engine)


def test_a_checkpoint_of_a_two_way_cluster_is_canonical_and_of_the_same_version():
    engine = eager()
    engine.apply([(u, v, 10) for u, v in combinations(range(7), 2)])
    engine.add(1, 2, 1)
    assert len(two_way_clusters(engine))
    image = graph_of(engine).image()
    check_image(image)
    assert image.version == 2
    assert engine.add(1, 2, 1).version == 3
