"""Under any schedule and any fault, shards give the embedded engine's changes, ids included."""

import random

import numpy as np
import pytest

from infoflow import InputError, Update
from infoflow.engine.base.errors import UnavailableError
from infoflow.engine.live.graph import Image
from infoflow.engine.solver.cold import solve_graph
from infoflow.engine.tree.image import EdgeImage
from infoflow.stream.engines.check import Checker
from infoflow.stream.engines.core import CoreLostError
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.aging import Aging
from infoflow.stream.events.batching import batches_of
from infoflow.stream.events.updates import Encoder
from infoflow.stream.readers.reader import read_rows
from tests.actors.coordinator.simulation import simulated
from tests.engine.invariants import check_image
from tests.stream.durable.entries import UNIT, commit, entries, entry, opened, shown
from tests.support import seeds, shared


def image_of(core):
    saved = core.save()
    edges = EdgeImage(*map(np.concatenate, zip(EdgeImage.empty(), *saved.edges(), strict=True)))
    return Image(saved.names, saved.tree, edges, 0, 0, 0)


def assert_exact(tree):
    cold = solve_graph(tree.graph)
    assert (cold.parent, cold.levels) == (tree.parent, tree.levels)
    assert (cold.home == tree.home).all()


@pytest.mark.parametrize("first", seeds(120, 2000, 10))
def test_small_graphs_cut_into_many_regions(first):
    moved = 0
    for seed in range(first, first + 10):
        rng = random.Random(seed)
        window = rng.choice([None, None, 2, 8])
        width = window and window * 10**6
        sizes = {"shard_edges": rng.choice([1, 4, 8, 15]), "is_auto": rng.random() < 0.5}
        core = simulated(rng.randint(1, 6), seed, **sizes)(width, UNIT)
        embedded = Embedded(width, UNIT)
        for each in entries(seed, window, count=25, nodes=rng.choice([4, 8, 20, 60])):
            assert core.apply(each.batch).to_dict() == embedded.apply(each.batch).to_dict(), seed
        check_image(image_of(core))
        assert_exact(core.replica().graph()[1])
        assert sum(core.fleet.loads) == embedded.graph.meta["edges"]
        moved += core.fleet.traffic["edges_moved"]
    assert moved > 100


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_faults_and_restarts_on_other_shards_change_nothing(tmp_path, seed):
    rng, window = random.Random(seed), [None, 6][seed % 2]
    pending, recoveries = entries(seed, window, count=48), 0
    with opened(tmp_path / "steady", window) as steady:
        for size in (3, rng.choice([0, 1, 2, 5]), 4):
            core = simulated(size, seed, shard_edges=2) if size else Embedded
            with opened(tmp_path / "sharded", window, core) as ledger:
                assert shown(ledger) == shown(steady)
                for _ in range(16):
                    if size:
                        pool = ledger.core.fleet.pool
                        pool.hosts.faults, pool.hosts.fault_rate, pool.pace = 3, 0.1, 1
                    [ours], [theirs] = commit(ledger, pending[0]), commit(steady, pending.pop(0))
                    assert ours.changes.to_dict() == theirs.changes.to_dict()
                    if rng.random() < 0.4:
                        ledger.checkpoint()
                    pool.hosts.faults = 0
                    ledger.check()
                    assert shown(ledger) == shown(steady)
                recoveries += ledger.recoveries
    assert recoveries


def test_a_refused_batch_is_refused_alike_and_changes_nothing():
    core, embedded = simulated(3, shard_edges=1)(None, UNIT), Embedded(None, UNIT)
    huge = (2**61 + 1) * UNIT  # no coarser unit divides it
    bad = [
        [("1", "new", 1), ("1", "2", -(10**9))],
        [("x", "y", 1), Update("x", op="remove_node"), ("x", "y", -1)],
        [("1", "1", huge), ("1", "2", huge), ("3", "new", huge)],
        [Update("1", "2", huge, "set"), Update("2", "3", huge, "set")],
    ]
    for i, each in enumerate(entries(7, count=20)):
        errors = []
        for engine in (core, embedded):
            with pytest.raises(InputError) as caught:
                engine.apply(entry(bad[i % len(bad)]).batch)
            errors.append(str(caught.value))
        assert errors[0] == errors[1]
        assert core.apply(each.batch).to_dict() == embedded.apply(each.batch).to_dict()


def test_weights_near_the_limit():
    rng = random.Random(0)
    core, embedded = simulated(3, shard_edges=1)(None, UNIT), Embedded(None, UNIT)
    for _ in range(150):
        u, v = map(str, rng.sample(range(9), 2))
        batch = entry(
            [Update(u, v, rng.choice([0, 1, 2**62 // 36 - rng.randint(1, 3)]) * UNIT, "set")]
        )
        assert core.apply(batch.batch).to_dict() == embedded.apply(batch.batch).to_dict()


def test_moves_and_restarts_take_the_preflows_along():
    embedded = Embedded(None, UNIT)
    embedded.apply(entries(4, nodes=400)[0].batch)
    core = simulated(4, shard_edges=10**9)(None, UNIT)
    core.load(embedded.save())
    assert sorted(core.fleet.loads)[-2] == 0
    core._placement._shard_edges = 1
    assert not core.apply(entry([]).batch)
    assert sorted(core.fleet.loads)[-2] > 0
    assert [shard.regions.state.meta["scanned"][0] for shard in core.fleet.pool.shards] == [0] * 4
    check_image(image_of(core))


@pytest.mark.parametrize("shape", ["onion", "groups", "pairs"])
def test_load_is_balanced_and_memory_given_back(shape):
    edges = {
        "onion": [(i, i + 1, i + 1) for i in range(30_000)],
        "groups": [(i, i - i % 30 + i * i % 29, 9) for i in range(30_000)]
        + [(i, i + 30, 1) for i in range(0, 30_000, 30)],
        "pairs": [(2 * i, 2 * i + 1, 1) for i in range(2000)],
    }[shape]
    core, embedded = simulated(4)(None, UNIT), Embedded(None, UNIT)
    for sign in (1, -1):
        for start in range(0, len(edges), len(edges) // 5):
            part = edges[start : start + len(edges) // 5]
            batch = entry([(u, v, sign * w) for u, v, w in part]).batch
            assert core.apply(batch).to_dict() == embedded.apply(batch).to_dict()
        assert max(core.fleet.loads) <= 0.3 * sum(core.fleet.loads)
    assert max(len(shard.regions.state.edges) for shard in core.fleet.pool.shards) < 9000
    assert not len(core.fleet.inner_regions())


def batches_in(name, window, size):
    encoder = Encoder(UNIT, Aging.of(window, None))
    rows = read_rows(shared(f"data/{name}.txt.gz"), Aging.of(window, None))
    return [batch for _, batch in batches_of(rows, encoder, size)]


@pytest.mark.parametrize("shards", [1, 2, 4])
@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("collegemsg", 0),
        ("collegemsg", 604800),
        ("sp-workplace2015", 0),
        ("sp-workplace2015", 7200),
    ],
)
def test_real_streams_equal_a_cold_solve_after_every_batch(name, window, shards):
    width = window * 10**6 or None
    core, checker = simulated(shards)(width, UNIT), Checker(width, UNIT)
    replica = core.replica()
    for batch in batches_in(name, window, 1000):
        replica.follow(core.apply(batch))
        assert checker.find_fault(batch, replica.graph()[1]) is None


def test_one_large_onion_is_balanced():
    core = simulated(4)(None, UNIT)
    for batch in batches_in("sx-mathoverflow", 0, 10_000):
        core.apply(batch)
    assert sum(core.fleet.loads) == 187_986
    assert max(core.fleet.loads) <= 0.4 * 187_986
    assert core.graph.meta["used_edges"] == 0
    assert_exact(core.replica().graph()[1])


def test_without_a_way_to_recover_it_says_so_and_keeps_the_last_version(tmp_path, monkeypatch):
    monkeypatch.setattr("infoflow.actors.coordinator.reading._PAIR_SECONDS", 0.01)
    monkeypatch.setattr("infoflow.actors.coordinator.reading._GRAPH_SECONDS", 0.01)
    with opened(tmp_path, core=simulated(2, shard_edges=1)) as ledger:
        commit(ledger, entry([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)]))
        assert ledger.replica.pair("a", "b") == (1, 2, 1)
        ledger.core.fleet.pool.hosts.crashes = True
        with pytest.raises(CoreLostError, match=r"gave up.*has a bug"):
            ledger.check()
        assert ledger.replica.pair("a", "b") == (1, 2, None)
        assert [link.strength for link in ledger.replica.chain("a")[1]] == [5, 2]
        with pytest.raises(UnavailableError):
            ledger.replica.graph()


def test_a_graph_that_could_not_be_balanced_is_tried_again_once_it_has_grown():
    core = simulated(2)(None, UNIT)
    core.apply(entry([(i, j, 1) for i in range(30) for j in range(i)]).batch)
    assert sorted(core.fleet.loads) == [0, 435]
    core.apply(entry([(i, j, 1) for i in range(30, 60) for j in range(30, i)]).batch)
    assert core.fleet.loads == [435, 435]
