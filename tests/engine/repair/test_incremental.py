"""Streams over graphs of medium size: exactness, stored preflows, ids and the warm start."""

import random
from itertools import combinations, product

import pytest

import infoflow
from infoflow import Update
from tests.engine.checks import Auditor, graph_of, stream, tuned
from tests.engine.invariants import check_state
from tests.support import strengths


def clique(nodes, w=1):
    return [(u, v, w) for u, v in combinations(nodes, 2)]


@pytest.mark.parametrize("seed", range(24))
def test_every_way_of_repairing_gives_the_same_clusters_and_ids(seed):
    engines = [tuned(*switches) for switches in product([False, True], repeat=2)]
    auditor, reloaded = Auditor(tuned(may_solve_cold=False)), tuned()
    for step, (batch, weights) in enumerate(stream(seed, random.Random(seed).randint(30, 200), 40)):
        changes = auditor.engine.apply(batch)
        auditor.follow(changes)
        auditor.check(weights)
        for engine in (*engines, reloaded):
            assert engine.apply(batch).to_dict() == changes.to_dict(), step
            if step % 10 == 0:
                check_state(graph_of(engine))
        if step % 3 == 0:
            image, reloaded = graph_of(reloaded).image(), tuned()
            graph_of(reloaded).load(image)
            assert reloaded.hierarchy().to_dict() == auditor.engine.hierarchy().to_dict()


@pytest.mark.parametrize("seed", range(5))
def test_batching_does_not_matter(seed):
    updates = [update for batch, _ in stream(seed, 80, 100) for update in batch]
    single, whole = infoflow.Engine(), infoflow.Engine()
    for update in updates:
        single.apply([update])
    whole.apply(updates)
    assert strengths(single.hierarchy()) == strengths(whole.hierarchy())


def test_the_warm_start_scans_fewer_arcs():
    def scanned(warm):
        engine, rng = tuned(warm, may_solve_cold=False), random.Random(0)
        engine.apply([rng.sample(range(200), 2) for _ in range(2000)])
        before = int(graph_of(engine).meta["scanned"])
        for _ in range(200):
            engine.add(*rng.sample(range(200), 2))
        return graph_of(engine).meta["scanned"] - before

    assert 0 < scanned(warm=True) < 0.8 * scanned(warm=False)


def test_a_repair_does_not_grow_with_the_rest_of_the_graph():
    def scanned(groups):
        engine = tuned(may_solve_cold=False)
        engine.apply([row for g in range(groups) for row in clique(range(5 * g, 5 * g + 5), 9)])
        engine.apply([(5 * g, 5 * g + 5) for g in range(groups - 1)])
        before = int(graph_of(engine).meta["scanned"])
        engine.add(1, 2, 5)
        engine.add(2, 3, -1)
        return graph_of(engine).meta["scanned"] - before

    assert 0 < scanned(1000) <= 2 * scanned(3)


@pytest.mark.quick
def test_an_id_follows_the_larger_part_through_a_split_and_a_merge():
    engine = infoflow.Engine()
    engine.apply([*clique("abcdefg"), ("a", "z", "0.1")])
    whole = engine.cluster_of("a", 1).id
    engine.apply([Update(u, v, op="remove") for u, v in product("ab", "cdefg")])
    small = engine.cluster_of("a", "0.5").id
    assert engine.cluster_of("c", 1).id == whole != small
    changes = engine.apply(product("ab", "cdefg"))
    assert engine.cluster_of("a", 1).id == whole
    assert small in changes.removed


@pytest.mark.quick
def test_a_cluster_that_comes_back_has_a_new_id():
    engine, ids = infoflow.Engine(), []
    for _ in range(5):
        ids += [c.id for c in engine.add("a", "b").created]
        assert engine.remove("a", "b").removed == ids[-1:]
        graph_of(engine).compact()
    assert len(set(ids)) == 5


@pytest.mark.quick
def test_a_batch_that_undoes_itself_changes_nothing():
    engine = infoflow.Engine()
    engine.apply(clique("abc"))
    changes = engine.apply([Update("a", op="remove_node"), ("x", "b"), *clique("ab"), ("a", "c")])
    assert changes.moved == [("x", engine.root.id)]
    assert not engine.apply([("p", "q", 1), ("a", "b", 4), ("q", "p", -1), ("b", "a", -4)])
