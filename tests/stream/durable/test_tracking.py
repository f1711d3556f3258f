"""Tracking through restarts, switches, joined requests and shards."""

import random

import pytest

from infoflow.stream.durable.change_feed import TooOldError
from infoflow.stream.durable.event_feed import EventFeed
from tests.actors.coordinator.simulation import simulated
from tests.stream.durable.entries import commit, entry, opened
from tests.tracking.streams import clique, drifting, team


def joints(seed, window=None):
    rng = random.Random(seed)
    entries = [entry(batch, window=window) for batch in drifting(seed, timed=bool(window))]
    while entries:
        yield [entries.pop(0) for _ in range(min(len(entries), rng.choice((1, 1, 3))))]


def seen(ledger):
    events = ledger.events
    return events.since(0, 1 << 30), events.labels(events.newest), list(events.rings()[1])


def steadily(folder, seed, window, **options):
    with opened(folder, window, **options) as ledger:
        ledger.note(track=True)
        for joint in joints(seed, window):
            commit(ledger, *joint, joined=True)
        assert ledger.events.labels(ledger.events.newest) == ledger.core.tracker.labels()
        return seen(ledger)


@pytest.mark.parametrize("window", [None, 6])
@pytest.mark.parametrize("seed", range(4))
def test_restarts_change_no_id_and_no_event(tmp_path, seed, window):
    rng = random.Random(seed)
    with opened(tmp_path / "killed", window) as ledger:
        ledger.note(track=True)
    for joint in joints(seed, window):
        with opened(tmp_path / "killed", window) as ledger:
            commit(ledger, *joint, joined=True)
            if rng.random() < 0.3:
                ledger.checkpoint()
    with opened(tmp_path / "killed", window) as ledger:
        assert seen(ledger) == steadily(tmp_path / "steady", seed, window)
        assert len(seen(ledger)[0][1]) > 20


@pytest.mark.parametrize("window", [None, 6])
@pytest.mark.parametrize("seed", range(3))
def test_shards_change_no_id_and_no_event(tmp_path, seed, window):
    sharded = steadily(tmp_path / "sharded", seed, window, core=simulated(3, seed))
    assert sharded == steadily(tmp_path / "embedded", seed, window)


@pytest.mark.parametrize("checkpoints", [False, True])
def test_tracking_may_be_switched_and_uses_no_id_twice(tmp_path, checkpoints):
    def start(track, updates):
        with opened(tmp_path) as ledger:
            version = ledger.events.newest
            ledger.note(track=track)
            assert ledger.core.graph.version == version
            commit(ledger, entry(updates))
            if checkpoints:
                ledger.checkpoint()
        with opened(tmp_path) as ledger:
            assert ledger.events.is_on == track
            with pytest.raises(TooOldError):
                ledger.events.since(version - 1)
            return ledger.events.labels(version + 1)

    assert not start(False, clique(team("a", 3)))
    first = start(True, clique(team("b", 3)))
    assert not start(False, clique(team("c", 3)))
    second = start(True, clique(team("d", 3)))
    assert [len(set(labels.values())) for labels in (first, second)] == [2, 4]
    assert min(second.values()) > max(first.values())


def test_the_feed_recalls_recent_groups_within_its_budget(tmp_path):
    with opened(tmp_path) as ledger:
        ledger.note(track=True)
        feed, known, events = EventFeed(4000), [{}], []
        feed.start(0, ledger.core.tracker)
        for batch in drifting(1):
            [receipt] = commit(ledger, entry(batch))
            feed.append(receipt.changes, ledger.core.tracker)
            known.append(ledger.core.tracker.labels())
            events += receipt.changes.events
    assert 0 < feed.oldest < feed.newest - 2
    for version in range(feed.oldest, feed.newest + 1):
        assert feed.labels(version) == known[version]
        assert feed.labels(version, "7").get("7") == known[version].get("7")
    version, read = feed.oldest, []
    while version < feed.newest:
        version, more = feed.since(version, 1)
        read += more
    assert read == [event for event in events if event.version > feed.oldest]
    with pytest.raises(TooOldError):
        feed.labels(feed.oldest - 1)
