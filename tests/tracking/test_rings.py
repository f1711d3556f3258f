"""Tracked rings, against figures made anew, planted rings, and changes that must not matter."""

import math
import random
from collections import Counter
from itertools import combinations, product

import pytest

import infoflow
from infoflow import Engine, Update
from infoflow.rings.document import describe_rings, read_rings
from infoflow.tracking.tracker import Tracker
from tests.tracking.streams import clique, drifting, team

R = team("r", 8)


def crowd(nodes=200, weights=(1,), seed=0):
    rng = random.Random(seed)
    return [(*map(str, rng.sample(range(nodes), 2)), rng.choice(weights)) for _ in range(3 * nodes)]


def tied(members):
    return [(x, str(3 * i), 1) for i, x in enumerate(members)]


def told(*changes):
    events = [e for each in changes for e in each.events if e.kind.startswith("ring")]
    return [(e.kind, e.id, set(e.members)) for e in events]


def ringed():
    engine = Engine(track=True)
    [(_, id, members)] = told(engine.apply(crowd() + clique(R) + tied(R)))
    assert members == set(R)
    return engine, id


def weights_of(engine):
    graph = engine.hierarchy()._view.graph
    rows = zip(graph.u, graph.v, graph.weight.tolist(), strict=True)
    return [(graph.names[u], graph.names[v], w * graph.unit) for u, v, w in rows]


def check_weights(ring, edges):
    inner = [(u, v, w) for u, v, w in edges if u in ring and v in ring]
    assert ring.inside == sum(w for _, _, w in inner)
    assert ring.outside == sum(w for u, v, w in edges if (u in ring) != (v in ring))
    tree = infoflow.cluster(inner)
    assert ring.strength == min(tree.level(u, v) for u, v in combinations(ring, 2)) > 0


@pytest.mark.parametrize("window", [None, 6])
@pytest.mark.parametrize("seed", range(4))
def test_the_events_and_weights_follow_the_graph_and_survive_rebuilding(seed, window):
    engine, rebuilt = Engine(window, track=True), Engine(window, track=True)
    alive, used = set(), set()
    for batch in drifting(seed, 60, 40, timed=bool(window)):
        changes = engine.apply(batch)
        assert rebuilt.apply(batch).events == changes.events
        rebuilt._core.tracker.renumber()
        for kind, id, _ in told(changes):
            assert id not in used if kind == "ring" else id in alive
            alive, used = alive ^ {id}, used | {id}
        rings, edges = engine.tracked_rings(), weights_of(engine)
        assert rings == rebuilt.tracked_rings()
        assert {ring.id for ring in rings} == alive
        assert not alive & {group.id for group in engine.tracked_groups()}
        assert rings == sorted(rings, key=lambda ring: -ring.score)
        for a, b in combinations(rings, 2):
            assert 2 * len(a.members & b.members) <= min(a.size, b.size)
        for ring in rings:
            check_weights(ring, edges)
    assert used


def test_the_score_follows_its_definition():
    engine = Engine(track=True)
    common = [(x, "1", 4) for x in R[:3]]
    changes = engine.apply(crowd(weights=(1, 2, 9)) + clique(R) + tied(R) + common)
    [ring], edges, degree, tie = engine.tracked_rings(), weights_of(engine), Counter(), Counter()
    mean = sum(math.sqrt(w) for _, _, w in edges) / len(edges)
    for u, v, w in edges:
        tie[u, v] = tie[v, u] = math.sqrt(w) / mean
        degree.update({u: tie[u, v], v: tie[u, v]})
    ties = sum(tie[pair] for pair in combinations(R, 2))
    expected = sum(
        degree[a] * degree[b] / degree.total()
        + sum(tie[a, x] * tie[b, x] / (2 * degree[x]) for x in degree.keys() - R)
        for a, b in combinations(R, 2)
    )
    figures = ties, expected, ties * math.log(ties / expected) / len(R)
    assert (ring.ties, ring.expected, ring.score) == pytest.approx(figures, 1e-4)
    event = changes.events[-1]
    assert (event.size, event.score, event.inside, event.outside) == (8, ring.score, 28, 20)
    assert read_rings(describe_rings([ring])) == [ring]
    assert "id" not in describe_rings(engine.rings())["rings"][0]


@pytest.mark.parametrize("kind", ["new", "old", "two-sided", "weighted"])
@pytest.mark.parametrize("seed", range(3))
def test_a_planted_ring_is_told_once_and_early(seed, kind):
    rng, engine = random.Random(seed), Engine(track=True)
    weights = (1, 2, 9) if kind == "weighted" else (1,)
    assert not told(engine.apply(crowd(1000, weights, seed)))
    members = team("" if kind == "old" else "r", 14)
    pairs = product(members[:7], members[7:]) if kind == "two-sided" else combinations(members, 2)
    edges = [(u, v, rng.choice(weights)) for u, v in pairs] + tied(members) * (kind != "old")
    rng.shuffle(edges)
    changes = [engine.add(*edge) for edge in edges]
    [(_, id, _)] = told(*changes)
    assert told(*changes[: 3 * len(edges) // 4])
    assert [(ring.id, ring.members) for ring in engine.tracked_rings()] == [(id, set(members))]


@pytest.mark.quick
def test_a_ring_keeps_its_id_as_members_come_and_go_and_then_ends():
    engine, id = ringed()
    first = engine._core.tracker.rings
    assert not told(
        *(engine.add("new", x) for x in R), engine.apply([Update("r0", op="remove_node")])
    )
    [ring] = engine.tracked_rings()
    assert (ring.id, ring.members) == (id, {"new", *R[1:]})
    assert [each.members for each in first] == [set(R)]
    gone = engine.apply([Update(x, op="remove_node") for x in R[1:6]])
    assert told(gone) == [("ring-ended", id, ring.members)]
    assert not engine.tracked_rings()


def test_a_ring_at_the_bar_does_not_flap():
    engine = Engine(track=True)
    engine.apply(crowd())
    changes = [engine.apply(clique(R[:5]))]
    for _ in range(5):
        changes += engine.remove("r0", "r1"), engine.add("r0", "r1")
    assert [kind for kind, _, _ in told(*changes)] == ["ring"]


def test_the_rest_of_the_graph_makes_and_ends_a_ring():
    engine = Engine(track=True)
    assert not told(engine.apply(clique(R)))
    assert told(engine.apply(crowd()))[0][::2] == ("ring", set(R))
    assert told(engine.apply([(u, v, -w) for u, v, w in crowd()]))[0][::2] == ("ring-ended", set(R))


@pytest.mark.parametrize("size", [6, 12, 20])
def test_a_secluded_set_of_a_small_graph_is_a_ring(size):
    members = team("r", size)
    changes = Engine(track=True).apply(crowd(60) + clique(members) + tied(members[:3]))
    assert [found for _, _, found in told(changes)] == [set(members)]


def test_the_classes_of_a_school_are_no_rings():
    rng, pairs = random.Random(0), combinations(range(200), 2)
    edges = [(u, v) for u, v in pairs if rng.random() < (0.9 if u // 25 == v // 25 else 0.03)]
    assert not told(Engine(track=True).apply(edges))


@pytest.mark.parametrize("factor", [0.5, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_scaling_all_weights_makes_and_ends_no_ring(seed, factor):
    engine = Engine(track=True)
    for batch in drifting(seed, 30, 50):
        engine.apply(batch)
        rings, edges = engine.tracked_rings(), weights_of(engine)
        for times in (factor, 1):
            assert not told(engine.apply([Update(u, v, w * times, "set") for u, v, w in edges]))
            scaled = {(ring.id, ring.members, ring.inside * times) for ring in rings}
            assert {(r.id, r.members, r.inside) for r in engine.tracked_rings()} == scaled


def test_a_tracker_finds_the_rings_of_an_existing_graph():
    engine, _ = ringed()
    tracker = Tracker(engine._core.graph)
    tracker.load(engine._core.save().edges(), None)
    assert [ring.members for ring in tracker.rings] == [set(R)]
