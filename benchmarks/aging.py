"""Decay beside a window, and a server's memory and disk on a long stream."""

import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import msgpack

from benchmarks.common import MILLION, Settings, seconds, table, times
from benchmarks.footprint import memory
from benchmarks.serving import answer, connect, send, serving
from benchmarks.solving import warm_up
from infoflow import Engine

_DAYS = {"collegemsg": 7, "email-eu-temporal": 7, "sx-mathoverflow": 30}
_LIFETIME = 21  # half-lives for which an event of weight 1 is kept by default
_SINGLES = slice(50_000, 58_000)
_EVENTS, _BATCH, _LOOKS = 20 * MILLION, 10_000, 5


def _rate(rows: Any, is_single: bool, **options: Any) -> tuple[float, int]:
    engine = Engine(**options)
    batches: list[Any]
    if is_single:
        engine.apply(dict(zip("uvwt", rows[: _SINGLES.start].T, strict=True)))
        rows = rows[_SINGLES]
        batches = [[tuple(row)] for row in rows.tolist()]
    else:
        parts = np.split(rows, range(1000, len(rows), 1000))
        batches = [dict(zip("uvwt", part.T, strict=True)) for part in parts]
    taken = seconds(lambda: [engine.send(batch) for batch in batches])
    return len(rows) / taken, int(engine._core.graph.meta["edges"])


def _rates(settings: Settings) -> Iterator[list[str]]:
    for name, days in _DAYS.items():
        rows = np.loadtxt(settings.path(name), np.int64)
        for is_single in False, True:
            decay, edges = _rate(rows, is_single, half_life=f"{days}d")
            cells = [f"{name}, {days} days", "1" if is_single else "1,000", f"{decay:,.0f}"]
            for span in days, days * _LIFETIME:
                rate, _ = _rate(rows, is_single, window=f"{span}d")
                cells.append(f"{rate:,.0f} ({times(decay / rate)})")
            yield [*cells, f"{edges:,}"]


def _passing(start: int, stop: int) -> Iterator[bytes]:
    """One event a second. A node takes part for about 10,000 seconds, and never returns."""
    for first in range(start, stop, _BATCH):
        t = np.arange(first, first + _BATCH)
        u, v = t // 100 + np.random.default_rng(first).integers(100, size=(2, _BATCH))
        columns = zip("uvt", (u, v, t), strict=True)
        packed = {name: {"type": "int64", "data": data.tobytes()} for name, data in columns}
        yield msgpack.encode({"columns": packed})


def _long_run(*options: str) -> Iterator[Sequence[str]]:
    step = _EVENTS // _LOOKS
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), "--clock", "event", "--feed-size", "1", *options) as server,
    ):
        for stop in range(step, _EVENTS + 1, step):
            started, disk = time.perf_counter(), 0
            for start in range(stop - step, stop, step // 20):
                send(server, _passing(start, start + step // 20))
                disk = max(disk, sum(file.stat().st_size for file in Path(folder).iterdir()))
            rate = step / (time.perf_counter() - started)
            with connect(server) as connection:
                connection.request("GET", "/v1/status")
                edges = json.loads(answer(connection))["edges"]
            sizes = (f"{size / 2**20:.0f}" for size in (memory("VmRSS", server.pid), disk))
            yield f"{stop:,}", f"{rate:,.0f}", f"{edges:,}", *sizes


def run(settings: Settings) -> None:
    warm_up()
    header = (
        f"stream, half-life | batch | decay | a window as long | {_LIFETIME} times as long | edges"
    )
    table("Events a second, and decay ÷ window (target: 1)", header, _rates(settings))
    header = "events | events/s | edges | resident MiB | most MiB on disk"
    for options in "--half-life 500", "--window 10000 --history 1000000 --track":
        table(f"A server with {options}", header, _long_run(*options.split()))
