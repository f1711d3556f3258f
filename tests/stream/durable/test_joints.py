"""Joined entries fare as they would alone, and a restart or a rebuild joins the same ones."""

import random
from collections import Counter

import pytest

from infoflow import Update
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.entries import pack, unpack
from infoflow.stream.durable.ledger import Receipt
from infoflow.stream.durable.store import DiskFullError
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.window import NEVER
from tests.actors.coordinator.simulation import simulated
from tests.stream.durable.entries import UNIT, commit, entry, opened, shown, spelled
from tests.support import Follower

HUGE = 2**60 // 1000 + UNIT  # four such weights overflow, in any unit
WINDOW = 8


def requests(rng, clock, count, now):
    """Of every outcome. `clock` is None without a window."""
    risky = rng.random() < 0.7
    weights = [0, 1, 1, 2, 3, 5] + [HUGE] * risky + [-1, -2] * (risky and not clock)
    ops = ["add"] if clock else ["add"] * 6 + ["set", "remove", "remove_node"]

    def update():
        op, w = rng.choice(ops), rng.choice(weights)
        t = now + rng.randint(-10, 4) if clock else None
        return Update(*rng.choices("abcdefghij", k=2), abs(w) if op == "set" else w, op, t)

    for _ in range(count):
        updates = [update() for _ in range(rng.randrange(6))]
        if rng.random() < 0.02:
            updates.append(Update("x" * 2000, "a", t=now))
        producer = (f"p{now}", rng.randint(1, 3)) if rng.random() < 0.4 else ()
        made = entry(updates, *producer, window=clock and WINDOW)
        yield made._replace(clock=now * 10**6 if clock == "wall" else NEVER)


def fate(outcome):
    if not isinstance(outcome, Receipt):
        return type(outcome).__name__, str(outcome)
    version, made, _ = outcome
    return ("repeat", version) if made is None else ("ok", version, made.late, made.self_loops)


def without_ids(ledger):
    version, document, edges = shown(ledger)
    clusters = sorted((c["exact"], c["size"], sorted(c["members"])) for c in document["clusters"])
    return version, clusters, sorted((*sorted(edge[:2]), edge[2]) for edge in edges)


@pytest.mark.parametrize("shards", [0, 3])
@pytest.mark.parametrize("clock", [None, "event", "wall"])
def test_each_entry_fares_as_if_alone_and_the_last_has_the_changes(tmp_path, clock, shards):
    rng, window, seen = random.Random(f"{clock}"), clock and WINDOW, Counter()
    core, follower = simulated(shards, shard_edges=2) if shards else Embedded, Follower()
    with opened(tmp_path / "a", window) as alone, opened(tmp_path / "b", window, core) as joined:
        for turn in range(60):
            group = list(requests(rng, clock, rng.randint(1, 20), 3 * turn))
            before, recorded = joined.feed.newest, joined.record([group])
            outcomes = list(joined.settle(recorded))
            fates = list(map(fate, outcomes))
            assert fates == list(map(fate, commit(alone, *group)))
            assert without_ids(joined) == without_ids(alone)
            made = joined.feed.since(before)
            assert [c.version for c in made] == [each[1] for each in fates if each[0] == "ok"]
            seen["joined" if len(recorded) == 1 else "apart, as the unit may change"] += 1
            assert len(recorded) > 1 or not any(made[:-1])
            for changes in made:
                follower.apply(changes.to_dict())
            assert follower.matches(shown(joined)[1])
            seen.update(word for each in fates for word in (each[0], *str(each[1]).split()))
    assert {"ok", "repeat", "SequenceGapError", "overflow", "id"} <= set(seen)
    assert seen["joined"] > 15
    assert clock or seen["negative"]


@pytest.mark.parametrize("struck", [True, False])
@pytest.mark.parametrize("clock", [None, "event", "wall"])
def test_restarts_and_rebuilds_give_the_same_ids(tmp_path, clock, struck):
    rng, window = random.Random(f"{clock} {struck}"), clock and WINDOW
    sharded = simulated(3, shard_edges=2)
    with opened(tmp_path / "a", window) as steady, opened(tmp_path / "b", window, sharded) as shaky:
        for turn in range(15):
            with opened(tmp_path / "c", window) as restarted:
                assert shown(restarted) == shown(steady) == shown(shaky)
                if not struck:
                    restarted._store.strike = lambda positions: None
                joints = [list(requests(rng, clock, rng.randint(1, 8), 3 * turn)) for _ in range(3)]
                shaky.core.fleet.pool.kill(turn % 3)
                for ledger in steady, shaky, restarted:
                    list(ledger.settle(ledger.record(joints)))
                    if turn % 6 == 5:
                        ledger.checkpoint()
                shaky.check()
                feeds = [[c.to_dict() for c in x.feed.since(0)] for x in (steady, shaky, restarted)]
                assert feeds[0] == feeds[1] == feeds[2]
        assert shaky.recoveries == 15


def test_any_number_of_refusals_costs_one_repair(tmp_path, monkeypatch):
    group = [entry([(f"n{i}", "hub", 1), (f"n{i}", "hub", -2 * (i % 2))]) for i in range(400)]
    applied, apply = [], Embedded.apply
    monkeypatch.setattr(Embedded, "apply", lambda *args: applied.append(args[1]) or apply(*args))
    with opened(tmp_path) as ledger:
        commit(ledger, *group, joined=True)
        assert ledger.replica.status() == (200, 201, 200)
    assert [len(batch.rows) for batch in applied] == [400]


def test_a_span_uses_many_sequences_and_an_overlap_is_a_gap(tmp_path):
    spans = [(1, 5), (3, 3), (3, 4), (6, 1)]
    group = [entry([("a", "b")], "p", first)._replace(span=span) for first, span in spans]
    with opened(tmp_path) as ledger:
        _, repeat, overlap, last = commit(ledger, *group, joined=True)
    assert (repeat, overlap.expected, last.version) == (Receipt(1, None), 6, 2)
    with opened(tmp_path) as ledger:
        assert commit(ledger, entry([], "p", 9))[0].expected == 7


def test_entries_that_fit_a_full_disk_are_replayed_as_they_were_applied(tmp_path):
    group = [entry([(f"a{i}", f"b{j}") for j in range(size)]) for i, size in enumerate([2, 99, 3])]
    with opened(tmp_path) as ledger:
        append = ledger._store.append

        def cramped(bodies):
            if sum(map(len, bodies)) > 500:
                raise DiskFullError
            return append(bodies)

        ledger._store.append = cramped
        first, full, last = commit(ledger, *group, joined=True)
        assert (first.version, type(full), last.version) == (1, DiskFullError, 2)
        before = shown(ledger)
    with opened(tmp_path) as ledger:
        assert shown(ledger) == before


def test_a_reader_can_follow_joined_versions_however_large_the_last(tmp_path):
    with opened(tmp_path) as ledger:
        receipts = commit(ledger, *(entry([(f"a{i}", "b")]) for i in range(9)), joined=True)
    feed = ChangeFeed(UNIT, budget=1)
    feed.append(*(receipt.changes for receipt in receipts))
    assert len(feed.since(0)) == 9


@pytest.mark.parametrize("weight", [0, 127, 128, -129, 2**15, 2**31, -(2**62) + 1])
def test_an_entry_comes_back_from_its_bytes(weight):
    made = entry([("a", "b", weight * UNIT), ("b", "c", 0)], "p", 2)
    found, joint = unpack(pack(made, 7))
    assert (spelled(found.batch), found[1:], joint) == (spelled(made.batch), made[1:], 7)
