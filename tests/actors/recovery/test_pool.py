"""One shard is replaced or moved, and the others do not notice."""

import pytest

from infoflow.actors.protocol.messages import GetSnapshot, alone, pack, unpack
from infoflow.actors.shard.shard import Shard
from infoflow.stream.engines.core import CoreLostError
from infoflow.stream.engines.embedded import Embedded
from tests.actors.coordinator.simulation import simulated
from tests.stream.durable.entries import UNIT, commit, entries, opened, shown


def loaded(size=4, window=None, count=30):
    core = simulated(size, shard_edges=1)(window and window * 10**6, UNIT)
    for each in entries(3, window, count, nodes=60):
        core.apply(each.batch)
    return core, core.fleet.pool


def snapshot(shard):
    parts = []
    while unpack(part := shard.handle(pack(alone(GetSnapshot(len(parts)))))):
        parts.append(part)
    return parts


def contents(shard):
    return [array.tobytes() for array in (*shard.regions.state, *shard.regions.directory)]


@pytest.mark.parametrize("window", [None, 9])
def test_a_snapshot_in_many_parts_gives_the_same_bytes(window, monkeypatch):
    monkeypatch.setattr("infoflow.actors.shard.snapshot._BLOCK", 1000)
    for shard in loaded(window=window)[1].shards:
        copy, parts = Shard(), snapshot(shard)
        for part in parts:
            copy.handle(part)
        assert len(parts) > 10
        assert contents(copy) == contents(shard)
        assert snapshot(copy)[1:] == parts[1:]


def test_only_the_lost_shard_works_for_its_recovery():
    core, pool = loaded()
    before = {host: host.handled for host in pool.hosts.running}
    state, pids = pool.shards[2].regions.state, pool.pids()
    pool.kill(2)
    core.check()
    assert [host.handled - before[host] for host in pool.hosts.running[:3]] == [1, 1, 1]
    assert (pool.shards[2].regions.state.items == state.items).all()
    assert [old == new["pid"] for old, new in zip(pids, core.shards(), strict=True)] == [1, 1, 0, 1]
    assert core.replaced == 1


def test_questions_are_not_kept_and_snapshots_bound_the_replay():
    core, pool = loaded(size=1, count=1)
    embedded, size = Embedded(None, UNIT), pool._seats[0].script.size
    for _ in range(20):
        core.check()
    assert pool._seats[0].script.size == size
    core.reset()
    pool.pace = 30
    for each in entries(5, count=400):
        assert core.apply(each.batch).to_dict() == embedded.apply(each.batch).to_dict()
    pool.pace = 0
    pool.kill(0)
    core.check()
    assert pool.hosts.running[0].handled < 200


def test_a_shard_moves_in_mid_stream():
    core, embedded = simulated(3, shard_edges=1)(None, UNIT), Embedded(None, UNIT)
    pool = core.fleet.pool
    first, pool.pace, pool.hosts.move_rate = pool.pids(), 100, 1
    for each in entries(6):
        assert core.apply(each.batch).to_dict() == embedded.apply(each.batch).to_dict()
    assert pool.pids() != first
    assert not core.replaced
    assert len(pool.hosts.running) <= 4


def test_without_its_script_a_lost_shard_is_rebuilt_with_all(tmp_path, caplog):
    with opened(tmp_path, core=simulated(3, shard_edges=1)) as ledger:
        pool = ledger.core.fleet.pool
        pool.disk_is_full = True
        commit(ledger, *entries(2, count=10))
        before, pool.disk_is_full = shown(ledger), False
        for replaced in (0, 1):  # the rebuild starts new scripts
            pool.kill(0)
            ledger.check()
            assert (pool.replaced, ledger.recoveries) == (replaced, replaced + 1)
            assert shown(ledger) == before
    assert "No space left" in caplog.text


def test_losses_slow_the_rebuilds_but_only_crashes_end_them(tmp_path):
    with opened(tmp_path, core=simulated(1)) as ledger:
        hosts, pauses = ledger.core.fleet.pool.hosts, []
        ledger.core.waiting.pause = lambda seconds, reason: pauses.append(seconds)
        hosts.faults, hosts.fault_rate = 40, 1
        assert commit(ledger, *entries(2, count=2))[-1].version == 2
        assert len(pauses) > 8
        assert pauses == sorted(pauses)
        hosts.crashes = True
        with pytest.raises(CoreLostError, match=r"gave up.*has a bug"):
            ledger.check()


def test_a_restart_gathers_its_shards_before_it_loads():
    core, _ = loaded()
    restored = simulated(1, is_auto=True, shard_edges=-(-sum(core.fleet.loads) // 9))(None, UNIT)
    restored.load(core.save())
    assert restored.fleet.size >= 8
