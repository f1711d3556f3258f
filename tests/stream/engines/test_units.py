"""Weights that overflow at the resolution, against sums of fractions and the cold solver."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from infoflow import Engine, InputError, Update
from infoflow.engine.solver.cold import solve_graph
from infoflow.stream.durable.ledger import Receipt
from infoflow.stream.engines.embedded import Embedded
from tests.actors.coordinator.simulation import simulated
from tests.engine.invariants import check_state
from tests.stream.durable.entries import commit, entry, opened, shown

TERABYTE = 10**12


def strengths_of(engine):
    tree = engine.hierarchy()._view
    return dict(zip(tree.ids, tree.strengths, strict=True))


@pytest.mark.quick
@pytest.mark.parametrize("form", ["singly", "tuples", "columns"])
def test_whole_weights_fit_up_to_the_limit_with_no_option(form):
    engine = Engine()
    rows = [("a", "b", 3 * TERABYTE + 1), ("b", "c", 2 * TERABYTE), ("a", "c", 2**61 + 1)]
    rows.append(("c", "d", 2**62 - 1 - sum(w for *_, w in rows)))
    if form == "singly":
        for row in rows:
            engine.add(*row)
    else:
        u, v, w = zip(*rows, strict=True)
        engine.apply(rows if form == "tuples" else {"u": u, "v": v, "w": np.array(w)})
    assert [engine.weight(u, v) for u, v, _ in rows] == [w for *_, w in rows]
    assert engine.level("a", "b") == 5 * TERABYTE + 1
    assert engine._core.meter.room() == (2**62 - 1, 0)
    with pytest.raises(InputError, match="overflow"):
        engine.add("d", "e", 1)


@pytest.mark.quick
def test_a_finer_weight_is_taken_once_it_fits():
    engine = Engine()
    engine.apply([("a", "b", 2**61), ("b", "c", 7)])
    with pytest.raises(InputError, match=r"update 1: weight 0\.5 is no multiple of 1"):
        engine.apply([("x", "y", 1), ("b", "c", 0.5)])
    engine.set("a", "b", 10**15)
    engine.add("b", "c", 0.125)
    assert (engine.weight("a", "b"), engine.weight("b", "c")) == (10**15, Fraction(57, 8))


@pytest.mark.parametrize("window", [None, 12])
@pytest.mark.parametrize("seed", range(8))
def test_a_change_of_unit_shows_in_no_strength_and_no_id(seed, window):
    rng, engine, kept, units = random.Random(seed), Engine(window, track=True), [], set()
    for t in range(1, 80):
        size = rng.choice((1, TERABYTE // 7, 10**16) if t // 20 % 2 else (1, 5, 0.5, 0.125))
        batch = [
            Update(*rng.sample(range(12), 2), rng.randint(1, 4) * size, t=t)
            if window or rng.random() < 0.7
            else Update(rng.randrange(12), op="remove_node")
            for _ in range(rng.randint(1, 6))
        ]
        before, unit = strengths_of(engine), engine._core.graph.unit
        try:
            changes = engine.apply(batch)
        except InputError:
            assert (strengths_of(engine), engine._core.graph.unit) == (before, unit)
            continue
        kept += batch
        weights = Counter()
        for x in kept:
            if x.op == "remove_node":
                weights = Counter({pair: w for pair, w in weights.items() if x.u not in pair})
            elif not window or x.t > t - window:
                weights[frozenset((x.u, x.v))] += Fraction(x.w)
        assert {frozenset(e[:2]): e[2] for e in engine.hierarchy().edges()} == weights
        live = engine.hierarchy()._view
        assert sorted(live.strengths) == sorted(solve_graph(live.graph).strengths)
        check_state(engine._core.graph)
        after = strengths_of(engine)
        listed = {c.id for c in changes.created + changes.changed}
        assert all(before[id] == strength for id, strength in after.items() if id not in listed)
        assert set(engine.tracked_groups().labels()) <= set(live.graph.names)
        units.add(engine._core.graph.unit)
    assert len(units) > 1


@pytest.mark.parametrize("window", [None, 50])
@pytest.mark.parametrize("shards", [0, 3])
def test_a_folder_grows_past_the_limit_of_its_resolution(tmp_path, shards, window):
    rng = random.Random(shards)
    with opened(tmp_path / "steady", window) as steady:
        for t in range(1, 16):
            batches = [
                [
                    (*map(str, rng.sample(range(20), 2)), rng.randint(1, 9) * 10**13 + t, t)
                    for _ in "1234"
                ]
                for _ in range(rng.choice((1, 3)))
            ]
            joint = [entry(batch, window=window) for batch in batches]
            expected = commit(steady, *joint, joined=True)
            assert all(isinstance(outcome, Receipt) for outcome in expected)
            core = simulated(shards, t, 8) if shards else Embedded
            with opened(tmp_path / "killed", window, core) as ledger:
                found = commit(ledger, *joint, joined=True)
                assert found[-1].changes.to_dict() == expected[-1].changes.to_dict()
                assert shown(ledger) == shown(steady)
                assert ledger.core.meter.room() == steady.core.meter.room()
                if t % 4 == 0:
                    ledger.checkpoint()
        assert steady.core.graph.unit == 1
