"""With atoms divided among shards, the changes are still the embedded engine's, ids included."""

import random
from collections import Counter
from functools import partial
from itertools import combinations

import numpy as np
import pytest

from infoflow import Update
from infoflow.actors.division import gather
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.ledger import Ledger
from infoflow.stream.engines.embedded import Embedded
from tests.actors.coordinator.simulation import simulated
from tests.actors.coordinator.test_simulation import assert_exact, image_of
from tests.actors.recovery.test_schedules import MemoryStore
from tests.engine.invariants import check_image
from tests.stream.durable.entries import UNIT, commit, entries, entry, opened, shown
from tests.support import seeds


def shaped(rng, nodes):
    """Return the pairs of a graph that is mostly one atom."""
    shape = rng.choice(["random", "dense", "grid", "cycle", "groups"])
    side = int(nodes**0.5)
    if shape == "grid":
        right = [(x, x + 1) for x in range(side * side) if (x + 1) % side]
        return right + [(x, x + side) for x in range(side * side - side)]
    if shape == "cycle":
        return [(x, (x + 1) % nodes) for x in range(nodes)]
    if shape == "dense":
        return list(combinations(range(min(nodes, 14)), 2))
    pairs = {tuple(sorted(rng.sample(range(nodes), 2))) for _ in range(4 * nodes)}
    if shape == "groups":
        pairs |= {(a, b) for a, b in combinations(range(nodes), 2) if a // 6 == b // 6}
    return sorted(pairs)


def churned(seed, count=14):
    """Load a large atom, change it, grow a dense set in it, and take it down again."""
    rng = random.Random(seed)
    nodes = rng.choice([9, 16, 40, 90])
    weights = rng.choice([[1], [1], [1, 2, 3], [1] * 30 + [9], [2**52 * UNIT, (2**52 - 1) * UNIT]])
    pairs = shaped(rng, nodes)
    if rng.random() < 0.3:
        rng.shuffle(pairs)
    step = -(-len(pairs) // rng.choice([1, 1, 4]))
    for start in range(0, len(pairs), step):
        yield [Update(str(u), str(v), rng.choice(weights)) for u, v in pairs[start : start + step]]
    for turn in range(count):
        batch = []
        for _ in range(rng.choice([1, 1, 2, 6])):
            u, v = rng.choice([rng.choice(pairs), rng.sample(range(nodes + 2), 2)])
            op = rng.choice(["set", "set", "remove", "remove"] * 3 + ["remove_node"])
            batch.append(Update(str(u), str(v), rng.choice(weights), op))
        if turn == count // 2:
            dense = combinations(rng.sample(range(nodes), rng.randint(2, 7)), 2)
            batch += [Update(str(u), str(v), 3 * weights[0]) for u, v in dense]
        if turn >= count - 3:
            gone = range(turn % 3, nodes + 2, 3) if turn < count - 1 else range(nodes + 2)
            batch += [Update(str(node), op="remove_node") for node in gone]
        yield batch


def divided(rng, seed):
    sizes = {"shard_edges": rng.choice([1, 6, 20]), "is_auto": rng.random() < 0.2}
    sizes["shard_edges"] *= 1 + 9 * sizes["is_auto"]
    return simulated(rng.randint(2, 5), seed, atom_edges=rng.choice([1, 4, 12]), **sizes)


@pytest.mark.parametrize("first", seeds(30, 600, 10))
def test_every_version_is_the_embedded_one_though_shards_are_lost_in_mid_flow(first):
    seen = Counter()
    for seed in range(first, first + 10):
        rng = random.Random(seed)
        core, embedded = divided(rng, seed)(None, UNIT), Embedded(None, UNIT)
        fleet, hosts = core.fleet, core.fleet.pool.hosts
        ledger = Ledger(MemoryStore(), core, ChangeFeed(UNIT))  # for a second loss in a replay
        for batch in churned(seed):
            if seed % 2:
                hosts.faults, hosts.fault_rate, hosts.move_rate, fleet.pool.pace = 1, 0.02, 0.3, 1
            [receipt] = commit(ledger, entry(batch))
            assert receipt.changes.to_dict() == embedded.apply(entry(batch).batch).to_dict(), seed
            assert sum(fleet.loads) == embedded.graph.meta["edges"]
            seen["divided"] += fleet.division.members > 0
            if not seed % 2:
                check_image(image_of(core))
        assert not fleet.division.members
        seen["lost"] += hosts.lost_in_flow
    assert seen["divided"] > 30
    assert seen["lost"] > 3


@pytest.mark.parametrize("first", seeds(20, 300, 10))
def test_streams_of_every_kind_pass_in_and_out_of_the_division(first):
    solves = 0
    for seed in range(first, first + 10):
        rng = random.Random(seed)
        window = rng.choice([None, 2, 8])
        width = window and window * 10**6
        core, embedded = divided(rng, seed)(width, UNIT), Embedded(width, UNIT)
        for each in entries(seed, window, count=20, nodes=rng.choice([4, 8, 20, 60])):
            assert core.apply(each.batch).to_dict() == embedded.apply(each.batch).to_dict(), seed
        assert_exact(core.replica().graph()[1])
        solves += core.fleet.traffic["solves"]
    assert solves > 10


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_restarts_on_other_shards_change_nothing(tmp_path, seed):
    rng = random.Random(seed)
    with opened(tmp_path / "steady") as steady:
        for batch in churned(seed, 8):
            core = divided(rng, seed) if rng.random() < 0.8 else Embedded
            with opened(tmp_path / "sharded", core=core) as ledger:
                assert shown(ledger) == shown(steady)
                [ours], [theirs] = commit(ledger, entry(batch)), commit(steady, entry(batch))
                assert ours.changes.to_dict() == theirs.changes.to_dict()
                if rng.random() < 0.7:
                    ledger.checkpoint()


def random_atom(nodes=1500):
    u, v = np.random.default_rng(0).integers(nodes, size=(2, 10 * nodes)).tolist()
    return sorted({(min(pair), max(pair)) for pair in zip(u, v, strict=True)})


def test_no_shard_gets_half_of_a_large_atom_and_its_traffic_passes_the_coordinator_by(monkeypatch):
    solved, solve_edges = [], gather.solve_edges

    def counting(nodes, u, *rest, **options):
        solved.append(len(u))
        return solve_edges(nodes, u, *rest, **options)

    monkeypatch.setattr(gather, "solve_edges", counting)
    pairs, make = random_atom(), partial(simulated, 4, shard_edges=1000, atom_edges=1000)
    core, restored = make()(None, UNIT), make()(None, UNIT)
    core.apply(entry(pairs).batch)
    restored.load(core.save())
    for each in core, restored:
        assert max(each.fleet.loads) < 0.3 * len(pairs)
        assert not any(shard.regions.state.meta["used_edges"] for shard in each.fleet.pool.shards)
        assert_exact(each.replica().graph()[1])
    assert max(solved) < 0.3 * len(pairs)
    cold = core.fleet.traffic.copy()
    core.apply(entry([(u, v, -1) for u, v in pairs[::3000]] + [(1, 900), (40, 1200)]).batch)
    warm = core.fleet.traffic - cold
    assert warm["rounds"] < cold["rounds"]
    assert warm["mailed"] > 10 * warm["bytes"]


def test_what_lies_within_a_divided_atom_is_an_ordinary_region_that_needs_no_conference():
    inner = [(f"x{a}", f"x{b}", 5) for a, b in combinations(range(50), 2)]
    ties = [(f"x{a}", a, 1) for a in range(30)]
    core = simulated(4, shard_edges=1000, atom_edges=1000)(None, UNIT)
    core.apply(entry(random_atom() + inner + ties).batch)
    assert core.fleet.division.members == 4
    assert len(core.fleet.inner_regions()) == 1
    before = core.fleet.traffic.copy()
    assert core.apply(entry([("x1", "x2", 1)]).batch)
    assert (core.fleet.traffic - before)["rounds"] == 1
