"""Whatever is restarted, and wherever the checkpoint stands, the outcome is that of one run."""

import random

import pytest

from infoflow import InputError
from infoflow.stream.durable.change_feed import ChangeFeed, TooOldError
from infoflow.stream.durable.ledger import Receipt, SequenceGapError
from tests.engine.invariants import check_state
from tests.stream.durable.entries import UNIT, commit, entries, entry, opened, shown


@pytest.mark.parametrize("window", [None, 8])
@pytest.mark.parametrize("seed", range(6))
def test_restarts_change_nothing(tmp_path, seed, window):
    rng, pending = random.Random(seed), entries(seed, window)
    with opened(tmp_path / "steady", window) as steady:
        while pending:
            with opened(tmp_path / "restarted", window) as ledger:
                assert shown(ledger) == shown(steady)
                for _ in range(min(rng.randint(1, 8), len(pending))):
                    [ours], [theirs] = commit(ledger, pending[0]), commit(steady, pending.pop(0))
                    assert ours.changes.to_dict() == theirs.changes.to_dict()
                    if rng.random() < 0.2:
                        ledger.checkpoint()
                feeds = [[c.to_dict() for c in x.feed.since(0)] for x in (ledger, steady)]
                assert feeds[0] == feeds[1]


def test_a_checkpoint_trims_the_log_and_loads_without_solving(tmp_path):
    with opened(tmp_path) as ledger:
        commit(ledger, *entries(1, nodes=200))
        assert ledger.core.graph.meta["scanned"] > 0
        ledger.checkpoint()
        before = shown(ledger)
        assert ledger._store._ask("SELECT count(*) FROM log") == 0
    with opened(tmp_path) as ledger:
        assert shown(ledger) == before
        assert ledger.core.graph.meta["scanned"] == 0
        check_state(ledger.core.graph)


@pytest.mark.parametrize("struck", [True, False])
def test_each_request_of_a_group_has_its_own_outcome(tmp_path, monkeypatch, struck):
    group = [
        entry([("a", "b", 1)], "p", 1),
        entry([("x", "y", 1), ("a", "b", -2)], "p", 2),
        entry([("b", "c", 1)], "p", 3),
        entry([("a", "b", 1)], "p", 1),
        entry([("c", "d", 2)], "p", 2),
        entry([("a", "b", 4)], "", 1),
    ]
    with opened(tmp_path) as ledger:
        if not struck:  # as when the process dies before it can strike the refused entries
            monkeypatch.setattr(ledger._store, "strike", lambda positions: None)
        first, negative, gap, repeat, second, other = commit(ledger, *group)
        assert [first.version, second.version, other.version] == [1, 2, 3]
        assert (type(negative), negative.index) == (InputError, 1)
        assert (type(gap), gap.expected) == (SequenceGapError, 2)
        assert repeat == Receipt(1, None)
        assert len(list(ledger._store.entries(7))) == (3 if struck else 6)
    with opened(tmp_path) as ledger:
        version, _, edges = shown(ledger)
        assert (version, edges) == (3, [["a", "b", 5000], ["c", "d", 2000]])
        assert commit(ledger, group[2])[0].version == 4


def test_the_feed_keeps_to_its_budget(tmp_path):
    feed = ChangeFeed(UNIT, budget=2000)
    with opened(tmp_path) as ledger:
        made = [receipt.changes for receipt in commit(ledger, *entries(2, count=100))]
    for changes in made:
        feed.append(changes)
    assert 50 < feed.oldest < feed.newest == 100
    found = feed.since(feed.oldest)
    assert [c.to_dict() for c in found] == [c.to_dict() for c in made[feed.oldest :]]
    assert len(feed.since(feed.oldest, max_bytes=1)) == 1
    assert feed.since(100) == []
    with pytest.raises(TooOldError):
        feed.since(feed.oldest - 1)
