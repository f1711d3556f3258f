"""Thousands of schedules with faults, each exact at every version, ids included."""

import os
import random
from collections import Counter
from pathlib import Path

import pytest

from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.ledger import Ledger
from infoflow.stream.engines.embedded import Embedded
from tests.actors.coordinator.simulation import simulated
from tests.actors.coordinator.test_simulation import assert_exact
from tests.stream.durable.entries import UNIT, commit, entries, shown
from tests.support import seeds

STREAMS, SCHEDULES = 10, 10  # in one test, and for one stream


class MemoryStore:
    """Syncing a folder would take longer than all the rest."""

    folder = Path(os.devnull)  # it keeps no history

    def __init__(self):
        self.head = self.checkpointed = 0
        self._log, self._parts = [], []

    def append(self, bodies):
        self._log += bodies
        self.head = len(self._log)

    def entries(self, stop, after=0):
        start = max(self.checkpointed, after)
        return enumerate(self._log[start : stop - 1], start + 1)

    def save(self, parts):
        self._parts, self.checkpointed = list(parts), self.head

    def parts(self, kind):
        return (body for its_kind, body in self._parts if its_kind == kind)


def run_schedule(seed, width, stream, expected, last):
    rng = random.Random(seed)
    sizes = {"shard_edges": rng.choice([1, 6, 8, 15]), "is_auto": rng.random() < 0.5}
    core = simulated(rng.randint(1, 4), seed, **sizes)(width, UNIT)
    pool, ledger = core.fleet.pool, Ledger(MemoryStore(), core, ChangeFeed(UNIT))
    hosts, doomed = pool.hosts, rng.randrange(len(stream))
    hosts.faults, hosts.fault_rate = rng.randint(0, 3), rng.choice([0.03, 0.2])
    pool.pace, hosts.move_rate = rng.choice([0, 1, 30]), rng.choice([0, 0.3])
    for turn, (each, changes) in enumerate(zip(stream, expected, strict=True)):
        if turn == doomed:
            pool.kill(rng.randrange(core.fleet.size))
        pool.disk_is_full = rng.random() < 0.02
        [receipt] = commit(ledger, each)
        assert receipt.changes.to_dict() == changes, seed
        if rng.random() < 0.1:
            ledger.checkpoint()
    hosts.faults = 0
    ledger.check()
    assert shown(ledger) == last, seed
    core.close()
    assert not hosts.running, seed
    return {"replaced": pool.replaced, "rebuilt": ledger.recoveries - pool.replaced}


@pytest.mark.parametrize("first", seeds(20, 1020, STREAMS))
def test_schedules_with_faults(first, caplog):
    caplog.set_level("ERROR", "infoflow")
    seen = Counter()
    for seed in range(first, first + STREAMS):
        rng = random.Random(seed)
        window = rng.choice([None, None, 2, 5])
        width = window and window * 10**6
        stream = entries(seed, window, count=8, nodes=rng.choice([4, 8, 14, 20]))
        steady = Ledger(MemoryStore(), Embedded(width, UNIT), ChangeFeed(UNIT))
        expected = []
        for each in stream:
            expected.append(commit(steady, each)[0].changes.to_dict())
            assert_exact(steady.replica.graph()[1])
        last = shown(steady)
        for schedule in range(seed * SCHEDULES, (seed + 1) * SCHEDULES):
            seen.update(run_schedule(schedule, width, stream, expected, last))
    assert seen["replaced"] > seen["rebuilt"] > 0
