"""No blob outgrows a chunk, whatever is stored."""

import sqlite3
from contextlib import closing

import pytest

from infoflow.stream.durable import records
from infoflow.stream.durable.store import DATABASE, Store, StoreError
from tests.stream.durable.entries import commit, entries, entry, opened, shown

CHUNK = 200


@pytest.fixture(autouse=True)
def small_blobs(monkeypatch):
    """SQLite's own limit, scaled down with the chunks."""
    connect = sqlite3.connect

    def limited(*args, **options):
        db = connect(*args, **options)
        db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, CHUNK + 100)
        return db

    monkeypatch.setattr(sqlite3, "connect", limited)
    monkeypatch.setattr(records, "CHUNK_BYTES", CHUNK)


def body(length):
    return bytes(i % 251 for i in range(length))


@pytest.mark.parametrize("window", [None, 8])
def test_a_state_far_beyond_the_limit_on_a_blob_comes_back(tmp_path, window):
    made = entries(5, window, nodes=100)
    wide = [(f"node {i}", f"node {i + 1}", 1, 40) for i in range(100)]
    others = [entry(wide, f"producer {i}", 1, window) for i in range(40)]
    with opened(tmp_path, window) as ledger:
        commit(ledger, *made, *others[:-1])
        ledger.checkpoint()
        commit(ledger, others[-1])
        before, feed = shown(ledger), [changes.to_dict() for changes in ledger.feed.since(0)]
    with opened(tmp_path, window) as ledger:
        assert shown(ledger) == before
        assert [changes.to_dict() for changes in ledger.feed.since(0)] == feed
        assert all(map(ledger.is_repeat, others))


def test_every_length_comes_back_and_no_chunk_outlives_its_record(tmp_path):
    bodies = [body(n) for n in (1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 12 * CHUNK + 7)]
    with closing(Store(tmp_path, {})) as store:
        store.append(bodies)
        assert list(store.entries(7)) == list(enumerate(bodies, 1))
        store.strike([6])
        assert list(store.entries(7)) == list(enumerate(bodies[:5], 1))
        store.save([("part", bodies[-1])] * 100)  # the manifest, which lists them, is long too
    with closing(Store(tmp_path, {})) as store:
        assert list(store.parts("part")) == [bodies[-1]] * 100
        store.save([])
        assert store._ask("SELECT count(*) FROM overflow") == 0


@pytest.mark.parametrize(
    "statement",
    [
        f"DELETE FROM overflow WHERE start = {CHUNK}",
        f"DELETE FROM overflow WHERE start = {3 * CHUNK}",
        "UPDATE overflow SET start = -start",
        "UPDATE overflow SET body = NULL",
    ],
)
def test_a_lost_or_misplaced_chunk_is_damage(tmp_path, statement):
    with closing(Store(tmp_path, {})) as store:
        store.append([body(4 * CHUNK)])
    with closing(sqlite3.connect(tmp_path / DATABASE, isolation_level=None)) as db:
        db.execute(statement)
    with closing(Store(tmp_path, {})) as store, pytest.raises(StoreError, match="log entry 1"):
        list(store.entries(2))
