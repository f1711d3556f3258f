import random
import shutil
import signal
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path

import pytest

import infoflow
from infoflow.cli.commands.migrate import migrate
from infoflow.cli.commands.serve import Clock
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD
from infoflow.past.kept import When
from infoflow.stream.conversion.folder import settings_of
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.entries import Entry
from infoflow.stream.durable.ledger import Ledger, Settings
from infoflow.stream.durable.store import Store
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.updates import Batch

S, STEP = 10**6, Fraction(1, 100)
RANDOM = random.Random(1)
EVENTS = [(*RANDOM.sample(range(12), 2), RANDOM.randint(1, 300), t) for t in range(1, 61)]


@contextmanager
def opened(folder, settings=None):
    if settings is None:
        with closing(Store(folder, None)) as store:
            settings = settings_of(store)
    with closing(Store(folder, settings.stored())) as store:
        core = Embedded(settings.window, settings.resolution, settings.half_life)
        yield Ledger(store, core, ChangeFeed(settings.resolution))


def send(ledger, sequence, u, v, w, t):
    entry = Entry(Batch.of_pairs([u], [v], ADD, w, t * S), producer="p", sequence=sequence)
    [receipt] = ledger.settle(ledger.record([[entry]]))
    assert receipt.changes is not None


def fill(folder, window=None, half_life=None):
    with opened(folder, Settings(window, STEP, "event", half_life)) as ledger:
        ledger.note(track=True)
        ledger.note(history=10**6 * S)
        for event in EVENTS:
            send(ledger, event[3], *event)
            if event[3] == 30:
                ledger.checkpoint()
        return weights(ledger), [each.to_dict() for each in ledger.feed.since(0)]


def weights(ledger):
    names, _, (u, v, w, _), *_ = ledger.core.graph.image()
    rows = zip(u, v, w.tolist(), strict=True)
    return {frozenset((names[a], names[b])): x * ledger.core.graph.unit for a, b, x in rows}


def sums(worth):
    found = Counter()
    for u, v, w, t in EVENTS:
        found[frozenset((u, v))] += worth(w * STEP, 60 - t)
    return dict(+found)


def check_trees(ledger):
    def critical(tree):
        return sorted(Fraction(*level) * tree.graph.unit for level in tree.levels)

    cold = infoflow.cluster([(*pair, w) for pair, w in weights(ledger).items()])
    kept = ledger.past.kept()
    expected = sorted(cluster.strength for cluster in cold)
    assert critical(ledger.core.graph.snapshot()) == expected
    assert critical(kept.tree(kept.find(When()))) == expected


PLAIN = sums(lambda w, age: w)
RECENT = sums(lambda w, age: w * (age < 40))
DECAYED = sums(lambda w, age: w * 2 ** (-age / 20))
CASES = [
    ({}, {"resolution": "0.001"}, PLAIN, 60),
    ({}, {"resolution": "1"}, {k: round(w) for k, w in PLAIN.items() if round(w)}, 61),
    ({}, {"half_life": "20"}, PLAIN, 60),
    ({"window": 40 * S}, {"resolution": "1"}, sums(lambda w, age: round(w) * (age < 40)), 61),
    ({"window": 40 * S}, {"window": "10"}, sums(lambda w, age: w * (age < 10)), 61),
    ({"window": 40 * S}, {"window": "90"}, RECENT, 60),
    ({"window": 40 * S}, {"window": "none"}, RECENT, 60),
    ({"window": 90 * S}, {"half_life": "20"}, pytest.approx(DECAYED, rel=1e-3), 61),
    ({"half_life": 20 * S}, {"half_life": "5"}, pytest.approx(DECAYED, rel=0.01, abs=0.01), 61),
    ({"half_life": 20 * S}, {"half_life": "none"}, pytest.approx(DECAYED, rel=0.01, abs=0.01), 61),
]


@pytest.mark.parametrize(("old", "options", "expected", "version"), CASES)
def test_each_conversion_gives_the_sums_and_keeps_the_rest(
    tmp_path, old, options, expected, version
):
    _, feed = fill(tmp_path, **old)
    migrate(tmp_path, **options, yes=version == 61)
    with opened(tmp_path) as ledger:
        assert weights(ledger) == expected
        assert ledger.core.graph.version == ledger.feed.newest == version
        assert [each.to_dict() for each in ledger.feed.since(0)][:60] == feed
        assert ledger.tracking.is_on
        assert ledger.past.oldest().version == 0
        check_trees(ledger)
        send(ledger, 61, 0, 1, 100, 65)
        check_trees(ledger)
        if ledger.core.window:
            send(ledger, 62, 0, 1, 100, 1000)
            assert list(weights(ledger)) == [frozenset((0, 1))]


def contents(folder):
    with closing(sqlite3.connect(folder / "infoflow.sqlite")) as db:
        rows = [*db.iterdump(), *db.execute("PRAGMA user_version")]
    return rows, {path.name: path.read_bytes() for path in folder.glob("history/*")}


@pytest.mark.parametrize("name", ["killed", "stopped", "windowed", None])
def test_dry_and_refused_runs_change_nothing(tmp_path, name):
    if name:
        released = Path(__file__).parents[2] / "released/folders"
        shutil.copytree(released / name, tmp_path, dirs_exist_ok=True)
    else:
        fill(tmp_path)
    before = contents(tmp_path)
    migrate(tmp_path)
    migrate(tmp_path, resolution="7", dry_run=True)
    with pytest.raises(InputError, match="--yes"):
        migrate(tmp_path, resolution="7")
    assert contents(tmp_path) == before
    migrate(tmp_path, resolution="7", yes=True)
    with opened(tmp_path) as ledger:
        assert all(w % 7 == 0 for w in weights(ledger).values())


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="not a data folder"):
        migrate(tmp_path / "missing")
    assert not (tmp_path / "missing").exists()
    fill(tmp_path)
    with pytest.raises(InputError, match="time of each event"):
        migrate(tmp_path, window="1h", yes=True)
    with opened(tmp_path), pytest.raises(InputError, match="in use"):
        migrate(tmp_path, resolution="1", yes=True)


@pytest.mark.parametrize("writes", range(5))
def test_a_failure_at_any_write_leaves_the_old_folder(tmp_path, monkeypatch, writes):
    before, _ = fill(tmp_path)
    put, left = Store._put, iter(range(writes))

    def failing(*arguments):
        put(*arguments)
        next(left)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_put", failing)
        with pytest.raises((StopIteration, RuntimeError)):
            migrate(tmp_path, resolution="1", yes=True)
    with opened(tmp_path, Settings(None, STEP, "event")) as ledger:
        assert weights(ledger) == before
        check_trees(ledger)


KILLED = """
import os, signal
from infoflow.cli.main import main
from infoflow.stream.durable.store import Store

def dying(*arguments, step=Store.{step}):
    step(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)

Store.{step} = dying
main()
"""


@pytest.mark.parametrize(("step", "resolution"), [("save", STEP), ("commit", Fraction(1))])
def test_a_kill_leaves_the_old_or_the_new_folder(tmp_path, step, resolution):
    fill(tmp_path)
    options = ["migrate", "--data", tmp_path, "--resolution", "1", "--yes"]
    run = subprocess.run([sys.executable, "-c", KILLED.format(step=step), *options], check=False)
    assert run.returncode == -signal.SIGKILL
    rounded = {pair: round(w / resolution) * resolution for pair, w in PLAIN.items()}
    with opened(tmp_path, Settings(None, resolution, "event")) as ledger:
        assert weights(ledger) == {pair: w for pair, w in rounded.items() if w}
        check_trees(ledger)


def test_an_empty_folder_takes_any_settings(tmp_path):
    Store(tmp_path, Settings(None, STEP, "wall").stored()).close()
    for options in ({"half_life": "1h"}, {"window": "1h"}, {"window": "none", "resolution": "2"}):
        migrate(tmp_path, **options)
    with opened(tmp_path, Settings(None, Fraction(2), "wall")) as ledger:
        assert ledger.core.graph.version == 0


def test_the_wall_clock_drops_old_events_and_says_how_many(tmp_path, capsys):
    fill(tmp_path, window=40 * S)
    migrate(tmp_path, clock=Clock.WALL, yes=True)
    assert "40 of 40 events are dropped" in capsys.readouterr().out
    with opened(tmp_path, Settings(40 * S, STEP, "wall")) as ledger:
        assert not weights(ledger)


@pytest.mark.parametrize("options", [{"resolution": "1e-6"}, {"half_life": "1h"}])
def test_the_largest_weights_carry_over(tmp_path, options):
    with opened(tmp_path, Settings(None, Fraction(1), "event")) as ledger:
        ledger.note(history=10**6 * S)
        send(ledger, 1, 0, 1, 2**61, 1)
    migrate(tmp_path, **options)
    with opened(tmp_path) as ledger:
        assert list(weights(ledger).values()) == [2**61]
        send(ledger, 2, 1, 2, 10**15, 2)
        check_trees(ledger)
