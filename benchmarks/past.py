"""What keeping the past costs, and how soon a past version is there."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.common import Event, Settings, chunks, duration, median_seconds, table, times
from benchmarks.solving import cold_solve, warm_up
from infoflow import Engine
from infoflow.past.kept import When
from infoflow.past.recorder import Recorder
from infoflow.past.shelf import FOREVER

_HEADER = (
    "events a version | window | bytes a version | on disk | ingest | past version, median"
    " | slowest | cold solve"
)


def _measure(events: Sequence[Event], size: int, window: str | None) -> list[str]:
    """The recorder is driven as a ledger drives it, and timed apart from the engine."""
    engine, clock = Engine(window), time.process_time
    core, applying, keeping = engine._core, 0.0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        past = Recorder(Path(folder))
        past.keep(FOREVER, core)
        for batch in chunks(events, size):
            started = clock()
            changes = engine.apply(batch)
            applied = clock()
            past.follow(changes, core)
            applying, keeping = applying + applied - started, keeping + clock() - applied
        past.save()
        disk, reads = sum(path.stat().st_size for path in Path(folder).iterdir()), []
        for version in np.linspace(1, engine.version, 100, dtype=int).tolist():
            started, kept = clock(), past.kept()
            kept.tree(kept.find(When(version)))
            reads.append(clock() - started)
    cold = median_seconds(cold_solve(core.graph.snapshot().graph))
    stored = f"{disk / engine.version:,.0f}", f"{disk / 1e6:.1f} MB"
    spans = map(duration, (float(np.median(reads)), max(reads), cold))
    return [f"{size:,}", window or "none", *stored, times(1 + keeping / applying), *spans]


def run(settings: Settings) -> None:
    warm_up()
    events = settings.events("sx-mathoverflow")
    cases = (1, None), (100, None), (10_000, None), (100, "30d")
    table("The past of sx-mathoverflow", _HEADER, (_measure(events, *case) for case in cases))
