"""Queries on a live engine and on a snapshot, now and later, from one thread or many."""

import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import combinations

import pytest

import infoflow
from tests.engine.checks import graph_of, stream
from tests.support import Follower, brute_graph, small_graph, strengths

HAIR = Fraction(1, 10**30)


def portrait(c):
    parent = None if c.parent is None else c.parent.id
    return c.id, c.strength, c.size, c.members, parent, [(x.id, x.members) for x in c.children]


def around(values):
    return [-1, 0, *(value + step for value in values for step in (-HAIR, 0, HAIR))]


def test_queries_follow_from_the_definition():
    for seed in range(150):
        rows = small_graph(seed, 6)
        expected, engine = brute_graph(rows), infoflow.Engine(resolution=1)
        engine.apply(rows)
        nodes = max(expected, key=len)
        for view in (engine, engine.hierarchy(), infoflow.cluster(rows)):
            assert view.critical_values == sorted(set(expected.values()))
            for u, v in combinations(nodes, 2):
                assert view.level(u, v) == max(s for m, s in expected.items() if {u, v} <= m)
                assert view.weight(u, v) == sum(w for *ends, w in rows if set(ends) == {u, v})
            for threshold in around(expected.values()):
                above = [members for members, s in expected.items() if s > threshold]
                maximal = {m for m in above if not any(m < other for other in above)}
                assert {c.members for c in view.clusters(threshold)} == maximal
                for node in nodes:
                    found = view.cluster_of(node, threshold)
                    assert ([found.members] if found else []) == [m for m in maximal if node in m]


@pytest.mark.parametrize("seed", range(8))
def test_live_queries_equal_snapshot_queries(seed):
    engine, rng = infoflow.Engine(), random.Random(seed)
    for batch, _ in stream(seed, 50, 20):
        engine.apply(batch)
        snapshot = engine.hierarchy()
        assert engine.critical_values == snapshot.critical_values
        assert portrait(engine.root) == portrait(snapshot.root)
        for threshold in rng.sample(around(snapshot.critical_values), 5):
            live, copied = engine.clusters(threshold), snapshot.clusters(threshold)
            assert list(map(portrait, live)) == list(map(portrait, copied))
            for _ in range(5):
                u, v = rng.randrange(52), rng.randrange(52)
                assert engine.cluster_of(u, threshold) == snapshot.cluster_of(u, threshold)
                assert engine.level(u, v) == snapshot.level(u, v)
                assert engine.level(u, u) == snapshot.level(u, u)
                assert engine.weight(u, v) == snapshot.weight(u, v)


@pytest.mark.parametrize("seed", range(6))
def test_held_clusters_and_snapshots_outlive_updates(seed):
    engine, held = infoflow.Engine(), []
    for step, (batch, _) in enumerate(stream(seed, 25, 150)):
        engine.apply(batch)
        if step % 7 == 0:
            snapshot = engine.hierarchy()
            held.append((engine.clusters(-1), snapshot, {c.id: portrait(c) for c in snapshot}))
        if step % 5 == 0:
            with pytest.raises(infoflow.InputError):
                engine.apply([("x", 0, 1), ("x", "y", -1)])
        if step == 100:
            graph_of(engine).compact()
    for clusters, snapshot, expected in held:
        for c in clusters:
            clusters += c.children
        assert {c.id: portrait(c) for c in clusters} == expected
        assert {c.id: portrait(c) for c in snapshot} == expected


def test_threads_share_an_engine():
    engine = infoflow.Engine()
    engine.add(0, 1)
    follower = Follower(engine.hierarchy().to_dict())
    rng = random.Random(0)
    parts = [[(*rng.sample(range(60), 2), rng.randint(1, 5)) for _ in range(300)] for _ in range(4)]

    def work(rows):
        feed = []
        for u, v, w in rows:
            feed.append(engine.apply([(u, v, w), ("half", "done", 1), ("half", "done", -1)]))
            assert engine.level(u, v) >= w
            assert engine.weight("half", "done") == 0
            found = engine.cluster_of(u, w - HAIR)
            assert v in found.members
            assert len(found.members) == found.size
        return feed

    with ThreadPoolExecutor(len(parts)) as pool:
        feed = sorted((c for part in pool.map(work, parts) for c in part), key=lambda c: c.version)
    assert [changes.version for changes in feed] == list(range(2, 1202))
    for changes in feed:
        follower.apply(changes.to_dict())
    assert follower.matches(engine.hierarchy().to_dict())
    rows = [(0, 1), *(row for part in parts for row in part)]
    assert strengths(engine.hierarchy()) == strengths(infoflow.cluster(rows))
