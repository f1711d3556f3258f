"""Decay, against exact arithmetic and the cold solver."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

from infoflow import Engine, InputError, Update
from infoflow.engine.solver.cold import solve_graph
from infoflow.stream.durable.entries import Entry
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.engines.meters.fading import FACTORS, TICKS
from infoflow.stream.events.aging import Aging
from infoflow.stream.events.updates import Encoder
from tests.actors.coordinator.simulation import simulated
from tests.stream.durable.entries import UNIT, commit, opened, shown

HALF_LIFE = 10


def events(seed, count=300, heavy=1):
    """Now dense and now sparse in time, some out of order, and a few that are no adds."""
    rng, now = random.Random(seed), random.Random(seed).choice((1000, 17 * 10**8))
    for i in range(count):
        now += rng.choice([0, 0.01, 0.3, 1, 3] * 6 + [45, 150] + [5000] * (seed % 3 == 1))
        u, v = (str(i // 30 + rng.randrange(9)) for _ in "uv")
        op = rng.choice(["add"] * 30 + ["set", "remove", "remove_node"])
        t = round(now - rng.choice([0] * 8 + [7, 400]) * (op == "add"), 2)
        yield Update(u, v, rng.choice((1, 1, 2, 0.25, 40)) * heavy, op, t)


def cut(updates, seed):
    rng, rest = random.Random(seed), list(updates)
    while rest:
        size = rng.choice((1, 1, 5, 60))
        yield rest[:size]
        del rest[:size]


def true_weights(updates):
    """Add up each event's own decay, to 28 digits."""
    now, weights = max(Decimal(str(x.t)) for x in updates), Counter()
    for x in updates:
        if x.op != "add":
            ends = {x.u} if x.op == "remove_node" else {x.u, x.v}
            for pair in [p for p in weights if ends <= p and (x.op == "remove_node" or ends == p)]:
                del weights[pair]
        if x.op in ("add", "set") and x.u != x.v:
            age = (now - Decimal(str(x.t))) / HALF_LIFE
            weights[frozenset((x.u, x.v))] += Decimal(str(x.w)) * Decimal("0.5") ** age
    return weights


def weights_of(engine):
    return {frozenset((u, v)): w for u, v, w, _ in engine.hierarchy().edges()}


def test_the_factors_never_change():
    """Stored weights are multiples of them."""
    for tick, factor in enumerate(FACTORS.tolist()):
        assert (2 * factor - 1) ** TICKS < 1024**TICKS * 2**tick < (2 * factor + 1) ** TICKS


@pytest.mark.parametrize("heavy", [1, 10**15])
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.quick), *range(1, 7)])
def test_weights_follow_true_decay_and_the_tree_is_exact_for_them(seed, heavy):
    engine, seen, peak = Engine(half_life=HALF_LIFE), [], 0
    for batch in cut(events(seed, 300 if seed else 60, heavy), seed):
        engine.apply(batch)
        seen += batch
        true, found = true_weights(seen), weights_of(engine)
        peak = max(peak, *(x.w for x in batch))
        step = max(Decimal("1e-6"), Decimal(peak) / 2**44)
        for pair in true.keys() | found.keys():
            weight = Fraction(found.get(pair, 0))
            error = Decimal(weight.numerator) / weight.denominator - true[pair]
            assert abs(error) <= true[pair] / 100 + step
        live = engine.hierarchy()._view
        cold = solve_graph(live.graph)
        assert (cold.parent, cold.levels, list(cold.home)) == (
            live.parent,
            live.levels,
            list(live.home),
        )


@pytest.mark.parametrize("heavy", [1, 10**15])
@pytest.mark.parametrize("seed", range(6))
def test_the_batching_changes_no_weight(seed, heavy):
    updates = list(events(seed, heavy=heavy))
    whole, single, some = (Engine(half_life=HALF_LIFE) for _ in range(3))
    late = whole.apply(updates).late
    assert sum(single.apply([update]).late for update in updates) == late
    for batch in cut(updates, seed):
        some.apply(batch)
    assert weights_of(whole) == weights_of(single) == weights_of(some)


@pytest.mark.parametrize("seed", range(4))
def test_a_follower_of_the_changes_has_every_strength(seed):
    engine, strengths = Engine(half_life=HALF_LIFE), {}
    for batch in cut(events(seed), seed):
        changes = engine.apply(batch)
        strengths = {
            id: s * changes.scale for id, s in strengths.items() if id not in changes.removed
        }
        strengths |= {c.id: c.strength for c in changes.created + changes.changed}
        tree = engine.hierarchy()._view
        assert strengths == dict(zip(tree.ids, tree.strengths, strict=True))


@pytest.mark.quick
def test_passing_time_changes_no_cluster_until_edges_are_forgotten():
    engine = Engine(half_life="1h")
    engine.apply([("a", "b", 8, 0), ("b", "c", 8, 0), ("a", "c", 1024, 0)])
    core = engine.cluster_of("a", 16)
    for minute in range(7, 20 * 60, 7):
        changes = engine.advance(60 * minute)
        assert not changes
        assert changes.to_dict()["scale"] == str(changes.scale)
    assert engine.advance(20 * 3600).scale < 1
    assert engine.weight("a", "c") == Fraction(1, 1024)
    assert (core.strength, core.parent.strength) == (1024, 16)  # those of its own version
    assert [move.node for move in engine.advance(26 * 3600).moved if not move.cluster] == ["b"]
    engine.advance(10**10)
    assert engine.root is None
    engine.add("x", "y", 3, t=10**10)
    assert engine.weight("x", "y") == 3


def test_memory_is_level_on_an_endless_stream():
    engine, sizes = Engine(half_life=50, resolution="0.01"), []
    for start in range(0, 40_000, 500):
        t = np.arange(start, start + 500)
        engine.apply({"u": t, "v": t + 1 + t % 3, "t": t})
        sizes.append((int(engine._core.graph.meta["edges"]), len(engine._core.graph.slots)))
    assert max(sizes) <= (9 * 50, 9 * 50 + 3)


@pytest.mark.quick
def test_a_weight_that_is_set_before_any_time_dates_from_the_first():
    engine = Engine(half_life=60)
    engine.set("a", "b", 6)
    engine.add("x", "y", t=1_700_000_017)
    engine.advance(1_700_000_077)
    assert engine.weight("a", "b") == 3


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Engine("1h", half_life="1h"), "exclude each other"),
        (lambda: Engine(half_life="soon"), "half-life 'soon' is not a duration"),
        (lambda: Engine(half_life=0), "half-life 0 is not positive"),
        (lambda: Engine(half_life=1e-5), "not between"),
        (lambda: Engine(half_life=1).add(1, 2), "with a half-life, every event needs a time"),
        (
            lambda: Engine(half_life=1).add(1, 2, -1, 5),
            "negative weight is refused with a half-life",
        ),
        (lambda: Engine(half_life="1h").add(1, 2, 1, 17e11), "but the half-life has a unit"),
    ],
)
def test_what_decay_refuses(act, message):
    with pytest.raises(InputError, match=message):
        act()


@pytest.mark.parametrize("shards", [0, 3])
@pytest.mark.parametrize("seed", range(3))
def test_kills_joints_and_shards_change_no_weight_and_no_id(tmp_path, seed, shards):
    rng, encoder = random.Random(seed), Encoder(UNIT, Aging.DECAY)
    entries = [Entry(encoder.encode(batch)) for batch in cut(events(seed), seed)]
    half_life = HALF_LIFE * 10**6

    def core():
        return partial(simulated(shards, seed, 8) if shards else Embedded, half_life=half_life)

    alone = Embedded(None, UNIT, half_life)
    with opened(tmp_path / "steady", core=partial(Embedded, half_life=half_life)) as steady:
        steady.note(track=True)
        with opened(tmp_path / "killed", core=core()) as ledger:
            ledger.note(track=True)
        while joint := [entries.pop(0) for _ in entries[: rng.choice((1, 4))]]:
            late = [alone.apply(entry.batch).late for entry in joint]
            expected = [x.changes.to_dict() for x in commit(steady, *joint, joined=True)]
            with opened(tmp_path / "killed", core=core()) as ledger:
                receipts = commit(ledger, *joint, joined=True)
                assert [x.changes.late for x in receipts] == late
                assert [x.changes.to_dict() for x in receipts] == expected
                assert shown(ledger) == shown(steady)
                [fed] = ledger.feed.since(ledger.feed.newest - 1)
                assert fed.to_dict() | {"events": 0} == expected[-1] | {"events": 0}
                if rng.random() < 0.4:
                    ledger.checkpoint()
        graph = alone.graph.snapshot().graph
        assert sorted(w for *_, w in shown(steady)[2]) == sorted(graph.weight.tolist())
