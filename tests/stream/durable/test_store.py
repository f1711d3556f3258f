"""A data folder that cannot be trusted is refused, with the reason."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from infoflow.stream.durable.ledger import Settings
from infoflow.stream.durable.store import DATABASE, DiskFullError, Store, StoreError
from tests.stream.durable.entries import UNIT, commit, entries, entry, opened, shown


@pytest.fixture
def folder(tmp_path):
    """A folder with a checkpoint of 10 entries and a log of 10 more."""
    made = entries(3, count=20)
    with opened(tmp_path / "data") as ledger:
        commit(ledger, *made[:10])
        ledger.checkpoint()
        commit(ledger, *made[10:])
    return tmp_path / "data"


def refusal(folder, window=None):
    with pytest.raises(StoreError) as caught, opened(folder, window):
        pass
    return str(caught.value)


def test_one_server_a_folder(folder):
    with opened(folder):
        assert "in use by another" in refusal(folder)
    with opened(folder) as ledger:
        assert ledger.replica.status().version == 20


@pytest.mark.parametrize(
    ("changed", "why"),
    [
        (Settings(None, UNIT, "event"), "window 60s, not none"),
        (Settings(10**6, UNIT, "event"), "window 60s, not 1s"),
        (Settings(60 * 10**6, UNIT / 10, "event"), "resolution 1/1000, not 1/10000"),
        (Settings(60 * 10**6, UNIT, "wall"), "clock event, not wall"),
    ],
)
def test_settings_are_for_life(tmp_path, changed, why):
    with opened(tmp_path, 60), pytest.raises(StoreError, match="in use"):
        Store(tmp_path, changed.stored())
    with pytest.raises(StoreError, match=why):
        Store(tmp_path, changed.stored())


@pytest.mark.parametrize(
    ("statement", "why"),
    [
        ("PRAGMA user_version = 99", "format version 99"),
        ("PRAGMA user_version = 0", "not an infoflow database"),
        ("PRAGMA application_id = 7", "not an infoflow database"),
        ("UPDATE log SET body = body || x'00' WHERE key = 15", "log entry 15 fails"),
        ("DELETE FROM log WHERE key = 11", "log entry 11 is missing"),
        ("DELETE FROM log WHERE key = 20", "ends at entry 19, but 20"),
        ("UPDATE checkpoint SET crc = 0 WHERE key = 1", "checkpoint entry 1 fails"),
        ("DELETE FROM checkpoint WHERE key = 1", "checkpoint entry 1 is missing"),
        ("DROP TABLE manifest", "damaged"),
        ("DROP TABLE overflow", "damaged"),
    ],
)
def test_a_changed_database_is_refused(folder, statement, why):
    with closing(sqlite3.connect(folder / DATABASE, isolation_level=None)) as db:
        db.execute(statement)
    assert why in refusal(folder)


@pytest.mark.parametrize("kept", [0, 50, 4096, 10000])
def test_a_truncated_database_is_refused(folder, kept):
    (folder / DATABASE).write_bytes((folder / DATABASE).read_bytes()[:kept])
    assert "damaged" in refusal(folder)


def test_a_broken_write_ahead_log_is_not_taken_for_a_shorter_one(folder, tmp_path):
    with opened(folder) as ledger:
        commit(ledger, entry([("a", "b", 1)]))
        crashed = shutil.copytree(folder, tmp_path / "crashed")
    with open(crashed / f"{DATABASE}-wal", "r+b") as wal:
        wal.seek(100)
        wal.write(b"broken")
    assert "ends at entry 20, but 21" in refusal(crashed)


def test_no_flipped_byte_changes_the_answer(folder):
    with opened(folder) as ledger:
        right = shown(ledger)
    rng, good, refused = random.Random(0), (folder / DATABASE).read_bytes(), 0
    for at in rng.sample([i for i, byte in enumerate(good) if byte], 300):
        (folder / DATABASE).write_bytes(good[:at] + bytes([good[at] ^ 0x55]) + good[at + 1 :])
        try:
            with opened(folder) as ledger:
                assert shown(ledger) == right
        except StoreError:
            refused += 1
    assert refused > 150


def test_a_full_disk_changes_nothing_and_fails_only_what_does_not_fit(folder):
    large = entry([(f"u{i}", f"v{i}", 1) for i in range(20_000)], "q", 1)
    with opened(folder) as ledger:
        db = ledger._store._db
        db.execute(f"PRAGMA max_page_count = {ledger._store._ask('PRAGMA page_count') + 2}")
        full, small = commit(ledger, large, entry([("a", "b", 1)]))
        assert (type(full), small.version) == (DiskFullError, 21)
        db.execute("PRAGMA max_page_count = 150")
        assert commit(ledger, large)[0].version == 22
        with pytest.raises(DiskFullError):
            ledger.checkpoint()
        before = shown(ledger)
    with opened(folder) as ledger:
        assert shown(ledger) == before


def test_a_file_is_no_folder(folder):
    assert "cannot use the folder" in refusal(folder / DATABASE)


def test_commits_reach_the_drive_on_macos_too(folder):
    with opened(folder) as ledger:
        asked = [ledger._store._ask(f"PRAGMA {name}") for name in ("synchronous", "fullfsync")]
    assert asked == [2, 1]


def test_no_statement_names_the_schema_as_only_a_newer_sqlite_does(folder, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*args, **options):
        db = connect(*args, **options)
        db.set_trace_callback(statements.append)
        return db

    monkeypatch.setattr(sqlite3, "connect", traced)
    with opened(folder):
        assert statements
    assert not [statement for statement in statements if "sqlite_schema" in statement]
