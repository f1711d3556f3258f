"""Tracked groups of an engine, against what their events say and against sums made anew."""

import math
from collections import Counter

import numpy as np
import pytest

from infoflow import Engine, InputError, Update
from infoflow.engine.model.events import KINDS, redo, undo
from infoflow.tracking.network import edges_of
from tests.tracking.streams import clique, drifting, team

A, B, C = team("a", 8), team("b", 6), team("c", 7)


def told(changes):
    """Return the events of groups, without those of rings."""
    return [
        (e.kind, e.id, set(e.members), e.target) for e in changes.events if e.source or e.target
    ]


def check_sums(engine):
    tracker, graph = engine._core.tracker, engine.hierarchy()._view.graph
    network, p, names = tracker._network, tracker._partition, tracker._names
    edges = list(zip(*(column.tolist() for column in edges_of(network)), strict=True))
    assert {(frozenset(names[[u, v]]), w) for u, v, w in edges} == {
        (frozenset((graph.names[u], graph.names[v])), w)
        for u, v, w in zip(graph.u, graph.v, graph.weight, strict=True)
    }
    volume, inside = Counter(), 0
    for u, v, weight in edges:
        tie = int(math.sqrt(weight) * 256)
        volume[p.group_of[u]] += tie
        volume[p.group_of[v]] += tie
        inside += 2 * tie * (p.group_of[u] == p.group_of[v])
    assert {g: p.groups["volume"][g] for g in np.flatnonzero(p.groups["size"])} == volume
    assert p.totals["inside"] == inside


@pytest.mark.parametrize("window", [None, 6])
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.quick), *range(1, 15)])
def test_the_events_lead_from_each_grouping_to_the_next(seed, window):
    engine, before, gone = Engine(window, track=True), {}, set()
    for batch in drifting(seed, 12 if seed == 0 else 60, timed=bool(window)):
        changes, labels = engine.apply(batch), before.copy()
        groups = engine.tracked_groups()
        after = groups.labels()
        redo(labels, changes._news)
        assert labels == after
        undo(labels, changes._news)
        assert labels == before
        old, new, events = set(before.values()), set(after.values()), told(changes)
        assert new - old == {to for kind, _, _, to in events if kind in ("born", "split")}
        assert old - new == {id for kind, id, _, _ in events if kind in ("merged", "ended")}
        assert not new & gone
        kinds, sizes = [event.kind for event in changes.events], Counter(after.values())
        assert kinds == sorted(kinds, key=KINDS.index)
        assert all(
            e.size == sizes[e.target or e.id] for e in changes.events if e.source or e.target
        )
        assert all(event.members and event.version == groups.version for event in changes.events)
        for group in groups:
            first, *others = group.members
            assert group.strength == min(engine.level(first, other) for other in others)
        check_sums(engine)
        before, gone = after, gone | (old - new)


@pytest.mark.parametrize("seed", range(15))
def test_a_tracker_that_is_rebuilt_after_each_batch_tells_the_same(seed):
    """Rebuilding changes the items, the order of the arcs and the places of the groups."""
    steady, rebuilt = Engine(track=True), Engine(track=True)
    for batch in drifting(seed, 60, nodes=20 + 10 * seed):
        assert rebuilt.apply(batch).events == steady.apply(batch).events
        rebuilt._core.graph.compact()
        rebuilt._core.tracker.renumber()


@pytest.mark.quick
def test_a_group_is_born_merges_splits_and_ends():
    engine = Engine(track=True)
    born = told(engine.apply(clique(A) + clique(B) + clique(C) + [("a0", "c0", 1)]))
    assert born == [("born", 1, set(A), 1), ("born", 2, set(B), 2), ("born", 3, set(C), 3)]
    across = [(a, b, 1) for a in A for b in B]
    assert told(engine.apply(across)) == [("merged", 2, set(B), 1)]
    [(kind, id, members, new)] = told(engine.apply([(a, b, -1) for a, b, _ in across]))
    assert (kind, id, members) == ("split", 1, set(B))
    assert new > 3
    assert told(engine.apply([("z", "c1", 1), ("z", "c2", 1)])) == [("moved", 3, {"z"}, 3)]
    ended = engine.apply([Update(b, op="remove_node") for b in B])
    assert told(ended) == [("ended", new, set(B), None)]
    assert str(ended.events[0]) == f"group {new} (b0, b1, b2, b3 and 2 others) ended"
    assert [(group.id, group.size) for group in engine.tracked_groups()] == [(1, 8), (3, 8)]


def test_a_small_group_splits_in_a_large_graph_that_stays_as_it_is():
    engine = Engine(track=True)
    rest = [edge for i in range(400) for edge in clique(team(f"t{i}-", 8))]
    engine.apply(rest + clique(A, B))
    old = engine.tracked_groups().group_of("a0").id
    events = [event for a in A for b in B for event in told(engine.remove(a, b))]
    groups = engine.tracked_groups()
    assert (groups.group_of("a0").members, groups.group_of("b0").members) == (set(A), set(B))
    assert groups.group_of("a0").id == old
    assert [kind for kind, *_ in events if kind != "moved"] == ["split"]


def test_the_ids_last_while_the_graph_shrinks_and_is_compacted():
    engine = Engine(track=True)
    crowd = [(f"x{i}", f"x{i + 1}", 1) for i in range(20_000)]
    engine.apply(crowd + clique(A) + clique(B))
    labels, state = engine.tracked_groups().labels(), engine._core.graph.state
    engine.apply([(u, v, -1) for u, v, _ in crowd])
    assert engine._core.graph.state is not state
    assert engine.tracked_groups().labels() == {node: labels[node] for node in A + B}
    check_sums(engine)


@pytest.mark.quick
def test_an_event_has_the_time_of_its_batch_if_there_is_one():
    engine = Engine(track=True)
    assert [event.time for event in engine.add("a", "b").events] == [None]
    [event] = engine.add("x", "y", t=12.5).events
    assert event.to_dict() == {
        **{"version": 2, "time": 12.5, "kind": "born", "id": 2, "members": ["x", "y"], "size": 2},
        **{"source": None, "target": 2, "text": "x and y formed group 2"},
    }


@pytest.mark.quick
def test_a_refused_batch_changes_no_group():
    engine = Engine(track=True)
    engine.apply(clique(A))
    with pytest.raises(InputError):
        engine.apply([*clique(B), ("a0", "a1", -2)])
    assert told(engine.apply(clique(C))) == [("born", 2, set(C), 2)]
    check_sums(engine)


@pytest.mark.quick
def test_without_tracking_there_are_no_events():
    engine = Engine()
    changes = engine.apply(clique(A))
    assert not changes.events
    assert "events" not in changes.to_dict()
    with pytest.raises(InputError, match="track=True"):
        engine.tracked_groups()
