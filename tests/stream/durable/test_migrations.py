"""An old folder is upgraded whole or not at all. tests/released compares its answers."""

import shutil
import sqlite3
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest

from infoflow.stream.durable import migrations, records
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.ledger import Ledger, Settings
from infoflow.stream.durable.store import DATABASE, DiskFullError, Store, StoreError
from infoflow.stream.engines.embedded import Embedded
from tests.engine.invariants import check_state

RELEASED = Path(__file__).parents[2] / "released" / "folders"
UNIT = Fraction(1, 10**6)
SETTINGS = Settings(None, UNIT, "wall").stored()


@pytest.fixture
def folder(tmp_path):
    """Of format 1, with a checkpoint and a log."""
    return shutil.copytree(RELEASED / "killed", tmp_path / "old")


def layout(folder):
    with closing(sqlite3.connect(folder / DATABASE)) as db:
        tables = db.execute("SELECT name, sql FROM sqlite_master ORDER BY name").fetchall()
        return db.execute("PRAGMA user_version").fetchone()[0], tables


def contents(folder):
    with closing(sqlite3.connect(folder / DATABASE)) as db:
        return layout(folder), list(db.iterdump())


def test_an_upgraded_folder_is_laid_out_as_a_new_one(folder, tmp_path):
    assert layout(folder)[0] == 1
    for each in folder, tmp_path / "new":
        Store(each, SETTINGS).close()
    assert layout(folder) == layout(tmp_path / "new")
    assert layout(folder)[0] == migrations.latest_format()


def test_the_preflows_come_along(folder):
    with closing(Store(folder, SETTINGS)) as store:
        ledger = Ledger(store, Embedded(None, UNIT), ChangeFeed(UNIT))
        assert 0 < store.checkpointed < store.head
        check_state(ledger.core.graph)


def test_a_refused_start_upgrades_nothing(folder):
    before = contents(folder)
    with pytest.raises(StoreError, match="resolution"):
        Store(folder, SETTINGS | {"resolution": "1"})
    assert contents(folder) == before


def test_a_step_that_finds_the_disk_full_undoes_all_steps(folder, monkeypatch):
    def too_large(db):
        db.execute("PRAGMA max_page_count = 100")
        records.put(db, "log", 1, bytes(1 << 20))

    before = contents(folder)
    monkeypatch.setattr(migrations, "STEPS", [*migrations.STEPS, too_large])
    with pytest.raises(DiskFullError):
        Store(folder, SETTINGS)
    assert contents(folder) == before


def test_a_further_step_runs_once_and_shuts_out_the_older_code(folder, monkeypatch):
    runs, latest = [], migrations.latest_format()
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "STEPS", [*migrations.STEPS, runs.append])
        for _ in range(2):
            Store(folder, SETTINGS).close()
    assert len(runs) == 1
    with pytest.raises(StoreError, match=f"version {latest + 1}, but .* up to {latest}"):
        Store(folder, SETTINGS)
