"""Hierarchies that are very deep or very wide, and the memory that an engine gives back."""

import io
import json

import pytest

import infoflow
from infoflow import Update
from infoflow.results.summary import summarize
from infoflow.results.tables import write_levels
from tests.engine.checks import graph_of, weights_of
from tests.engine.invariants import check_state
from tests.support import Follower, strengths

DEPTH, LEAVES = 20_000, 100_000


def size_of(changes):
    return sum(map(len, (changes.created, changes.changed, changes.removed, changes.moved)))


def check_printing(hierarchy, clusters, edges):
    document = json.loads(json.dumps(hierarchy.to_dict()))
    assert len(document["clusters"]) == clusters
    assert sum(len(c["members"]) for c in document["clusters"]) == edges + 1
    assert f"clusters={clusters}" in repr(hierarchy)
    assert 0 < len(summarize(hierarchy._view).splitlines()) < 60
    out = io.StringIO()
    write_levels(hierarchy._view, out)
    assert len(out.getvalue().splitlines()) == edges + 1


def test_a_deep_chain():
    # In a tree each edge's level is its weight, so the clusters are the tails of this path.
    rows = [(i, i + 1, 10 * (i + 1)) for i in range(DEPTH)]
    engine = infoflow.Engine()
    engine.apply(rows)
    for view in (infoflow.cluster(rows), engine):
        assert view.critical_values == [w for _, _, w in rows]
        assert view.level(0, DEPTH) == 10
        assert view.level(DEPTH - 1, DEPTH) == 10 * DEPTH
        assert [c.members for c in view.clusters(1000)] == [frozenset(range(100, DEPTH + 1))]
        assert view.cluster_of(DEPTH, 10).size == DEPTH
    held = engine.cluster_of(DEPTH, 10 * DEPTH - 1)
    follower, middle = Follower(engine.hierarchy().to_dict()), DEPTH // 2
    for update in [
        Update(DEPTH, "deepest", 20 * DEPTH),
        Update(middle, middle + 1, 1),
        Update(middle, middle + 1, 9),
        Update(middle, middle + 1, 5),
        Update(middle, middle + 1, -15),
        Update(0, "outermost", 1),
        Update("outermost", op="remove_node"),
        Update("deepest", op="remove_node"),
    ]:
        changes = engine.apply([update])
        assert 0 < size_of(changes) <= 8, update
        follower.apply(changes.to_dict())
    assert follower.matches(engine.hierarchy().to_dict())
    assert all(w == level for _, _, w, level in engine.hierarchy().edges())
    check_printing(engine.hierarchy(), DEPTH, DEPTH)
    sizes = []
    while held is not None:
        sizes.append(held.size)
        held = held.parent
    assert sizes == list(range(2, DEPTH + 2))


def test_a_deep_chain_closed_into_a_ring():
    rows = [(i, i + 1, i + 1) for i in range(DEPTH)]
    engine = infoflow.Engine()
    engine.apply(rows)
    engine.add(0, DEPTH, 50)
    assert engine.critical_values == infoflow.cluster([*rows, (0, DEPTH, 50)]).critical_values
    engine.remove(0, DEPTH)
    assert engine.critical_values == list(range(1, DEPTH + 1))


def test_a_wide_star():
    rows = [("hub", leaf) for leaf in range(LEAVES)]
    engine = infoflow.Engine()
    engine.apply(rows)
    for view in (infoflow.cluster(rows), engine):
        assert view.critical_values == [1]
        assert view.root.members == {"hub", *range(LEAVES)}
    assert size_of(engine.add(1, 2)) == 4
    assert [(c.members, str(c.strength)) for c in engine.clusters(1)] == [({"hub", 1, 2}, "3/2")]
    assert size_of(engine.remove(1, 2)) == 4
    assert size_of(engine.add("hub", "new")) == 1
    assert size_of(engine.remove_node(7)) == 1
    assert (engine.level(0, "new"), engine.level(0, 7)) == (1, 0)
    check_printing(engine.hierarchy(), 1, LEAVES)
    assert len(engine.remove_node("hub").moved) == LEAVES + 1
    assert engine.root is None


def footprint(engine):
    window = engine._core.window
    return sum(a.nbytes for a in graph_of(engine).state) + (window._heap.nbytes if window else 0)


@pytest.mark.parametrize("window", [None, 100])
def test_memory_is_given_back(window):
    bulk = [(i, i + step, 1, 0) for i in range(30_000) for step in (1, 2)]
    rest = [("a", "b", 1, 50), ("b", "c", 1, 60), ("a", "c", 5, 70)]
    engine = infoflow.Engine(window)
    engine.apply(bulk + rest)
    full, held = footprint(engine), engine.cluster_of(0)
    ids = engine.cluster_of("a").id, engine.cluster_of("a", 2).id
    if window:
        engine.advance(100)
    else:
        engine.apply([(u, v, -w) for u, v, w, _ in bulk])
    assert footprint(engine) < full / 5
    assert (engine.cluster_of("a").id, engine.cluster_of("a", 2).id) == ids
    assert held.members == set(range(30_002))
    check_state(graph_of(engine))
    changes = engine.advance(150) if window else engine.remove("a", "b")
    assert changes
    assert weights_of(engine.hierarchy()) == {frozenset("bc"): 1, frozenset("ac"): 5}
    assert strengths(engine.hierarchy()) == {frozenset("abc"): 1, frozenset("ac"): 5}


def test_an_endless_stream_of_new_nodes_takes_bounded_memory():
    engine = infoflow.Engine(window=200)
    empty = footprint(engine)
    for start in range(0, 30_000, 100):
        engine.apply([(t, t + 1, 1 + t % 3, t) for t in range(start, start + 100)])
    assert footprint(engine) == empty
    assert (
        sum(name is not None for name in graph_of(engine).names)
        == len(graph_of(engine).slots)
        == 201
    )
