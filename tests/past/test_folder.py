"""The past in a data folder, through kills, checkpoints, joints and shards."""

import random
import shutil
from contextlib import closing

import pytest

from infoflow.engine.solver.cold import solve_graph
from infoflow.past.kept import When
from infoflow.past.shelf import FOREVER, Shelf
from infoflow.results.document import EdgeCount, describe
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.ledger import Ledger, Settings
from infoflow.stream.durable.store import DiskFullError, Store
from infoflow.stream.engines.embedded import Embedded
from tests.actors.coordinator.simulation import simulated
from tests.stream.durable.entries import UNIT, commit, entries, opened


def note_version(ledger, seen):
    status, tree = ledger.replica.graph()
    cold = solve_graph(tree.graph)
    assert (cold.parent, cold.strengths) == (tree.parent, tree.strengths)
    seen[status.version] = describe(tree), ledger.events.labels(status.version)


def check(ledger, seen):
    kept = ledger.past.kept()
    for version in range(kept.oldest.version, kept.newest + 1):
        place = kept.find(When(version))
        assert place.version == min(v for v in seen if v >= version)
        tree = describe(kept.tree(place), edges=EdgeCount(place.edges))
        assert (tree, kept.labels(place)) == seen[place.version]
    return kept


def disk(folder):
    return sum(path.stat().st_size for path in (folder / "history").iterdir())


@pytest.mark.parametrize("shards", [0, 3])
@pytest.mark.parametrize(("window", "span"), [(None, FOREVER), (6, FOREVER), (6, 8 * 10**6)])
def test_kills_change_no_kept_version(tmp_path, window, span, shards):
    rng, waiting, seen = random.Random(shards), entries(1, window, 60), {}
    while waiting:
        # Closing writes nothing, so it leaves what a kill would.
        with opened(tmp_path, window, simulated(shards) if shards else Embedded) as ledger:
            if not seen:
                ledger.note(history=span)
                note_version(ledger, seen)
            check(ledger, seen)
            ledger.note(track=rng.random() < 0.7)
            note_version(ledger, seen)
            for _ in range(rng.randint(1, 7)):
                if group := waiting[: rng.randint(1, 3)]:
                    del waiting[: len(group)]
                    commit(ledger, *group, joined=True)
                    note_version(ledger, seen)
                if rng.random() < 0.25:
                    ledger.checkpoint()
            kept = check(ledger, seen)
        with max((tmp_path / "history").iterdir()).open("ab") as torn:
            torn.write(b"half a block")
    assert kept.newest == 60
    assert (kept.oldest.version == 0) if span == FOREVER else (45 < kept.oldest.version <= 53)


def test_disk_is_given_back_when_the_history_is_shortened_or_ended(tmp_path):
    with opened(tmp_path, 6) as ledger:
        ledger.note(history=FOREVER)
        commit(ledger, *entries(2, 6, 120))
        ledger.checkpoint()
        whole = disk(tmp_path)
        ledger.note(history=5 * 10**6)
        assert 0 < disk(tmp_path) < whole / 5
    with opened(tmp_path, 6) as ledger:
        assert 110 < ledger.past.kept().oldest.version < 117
        ledger.note(history=None)
        assert disk(tmp_path) == 0


def test_a_backup_without_the_files_starts_its_history_at_its_checkpoint(tmp_path):
    all_entries = entries(2, 6)
    with opened(tmp_path, 6) as ledger:
        ledger.note(history=FOREVER)
        commit(ledger, *all_entries[:30])
        ledger.checkpoint()
        commit(ledger, *all_entries[30:])
    shutil.rmtree(tmp_path / "history")
    with opened(tmp_path, 6) as ledger:
        assert (ledger.past.kept().oldest.version, ledger.past.kept().newest) == (30, 40)


def test_a_full_disk_loses_no_version(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    seen = {}
    with opened(tmp_path) as ledger:
        with monkeypatch.context() as patch:
            patch.setattr(Shelf, "_write", full)
            ledger.note(history=FOREVER)
            note_version(ledger, seen)
            for entry in entries(3):
                commit(ledger, entry)
                note_version(ledger, seen)
            with pytest.raises(DiskFullError):
                ledger.checkpoint()
            check(ledger, seen)
        ledger.checkpoint()
    with opened(tmp_path) as ledger:
        assert check(ledger, seen).oldest.version == 0


@pytest.mark.parametrize("shards", [0, 2])
def test_decay_and_its_scales_come_back_after_kills(tmp_path, shards):
    settings, seen, fed = Settings(None, UNIT, "event", 2 * 10**6), {}, []
    waiting = entries(4, 6, 48)
    for start in range(0, 48, 12):
        core = (simulated(shards) if shards else Embedded)(None, UNIT, settings.half_life)
        with closing(Store(tmp_path, settings.stored())) as store, closing(core):
            ledger = Ledger(store, core, ChangeFeed(UNIT))
            ledger.note(history=FOREVER)
            ledger.note(track=True)
            note_version(ledger, seen)
            for at in range(start, start + 12, 2):
                fed += (x.changes for x in commit(ledger, *waiting[at : at + 2], joined=True))
                note_version(ledger, seen)
                if at % 10 == 0:
                    ledger.checkpoint()
            kept = check(ledger, seen)
    assert any(changes.scale != 1 for changes in fed)
    for changes in fed:
        found = kept.changes(changes.version - 1)[0]
        assert found.to_dict() == {"events": []} | changes.to_dict()
