"""Replacing one shard of eight against a restart, with the shards in this process."""

import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.churn import churn
from benchmarks.common import Settings, chunks, duration, seconds, table, times
from benchmarks.graphs import named
from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.hosts import InProcess
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.actors.runtime.warmup import load_kernels
from infoflow.actors.shard.shard import Shard
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.entries import Entry
from infoflow.stream.durable.ledger import Ledger
from infoflow.stream.durable.store import Store
from infoflow.stream.engines.core import CoreLostError
from infoflow.stream.events.updates import Batch, Encoder

_SHARDS = 8
_UNIT = Fraction(1, 10**6)


class _Mortal(InProcess):
    def __init__(self) -> None:
        self.started: list[Shard] = []
        self.doomed: Shard | None = None
        self.working = 0.0

    def start(self) -> Shard:
        self.started.append(Shard())
        return self.started[-1]

    def call(self, messages: Mapping[Shard, bytes]) -> list[bytes | CoreLostError]:
        started = time.perf_counter()
        answers = [
            CoreLostError("killed") if shard is self.doomed else shard.handle(message)
            for shard, message in messages.items()
        ]
        self.working += time.perf_counter() - started
        return answers

    def stop(self, host: Shard) -> None:
        self.started.remove(host)


class _Pool(RecoveringPool):
    """Adds up the time that goes to scripts: all but the shards' work on the caller's messages."""

    hosts: _Mortal
    upkeep = 0.0

    def call(self, messages: Mapping[int, bytes]) -> dict[int, bytes]:
        started, working = time.perf_counter(), self.hosts.working
        answers = super().call(messages)
        self.upkeep += time.perf_counter() - started - (self.hosts.working - working)
        return answers

    def _consider_snapshot(self, seat: Any) -> None:
        working = self.hosts.working
        super()._consider_snapshot(seat)
        self.hosts.working = working


@contextmanager
def _opened(folder: Path) -> Iterator[tuple[Ledger, _Pool, float]]:
    """Also yield the seconds that the start took."""
    started, pool = time.perf_counter(), _Pool(_Mortal(), _SHARDS, folder)
    with (
        closing(Store(folder, {})) as store,
        closing(Coordinator(pool, None, _UNIT, shard_edges=1)) as core,
    ):
        ledger = Ledger(store, core, ChangeFeed(_UNIT))
        yield ledger, pool, time.perf_counter() - started


def _commit(ledger: Ledger, batches: Sequence[Batch]) -> None:
    for batch in batches:
        list(ledger.settle(ledger.record([[Entry(batch)]])))


def _losses(ledger: Ledger, pool: _Pool) -> list[float]:
    spent = []
    for shard in pool.hosts.started.copy():
        pool.hosts.doomed = shard
        spent.append(seconds(ledger.check))
    return spent


def _row(name: str, settings: Settings) -> Sequence[str]:
    encode = Encoder(_UNIT, None).encode
    start, events = churn(named(settings, name), 45_000)
    batches = list(map(encode, chunks(events, 1000)))
    with TemporaryDirectory() as folder:
        with _opened(Path(folder)) as (ledger, pool, _):
            _commit(ledger, [encode(start), *batches[:5]])
            ledger.checkpoint()
            pool.upkeep = 0
            streaming = seconds(lambda: _commit(ledger, batches[5:]))
            upkeep, losses = pool.upkeep / streaming, _losses(ledger, pool)
        with _opened(Path(folder)) as (_, _, restart):
            mean = statistics.mean(losses)
    spans = map(duration, (restart, mean, max(losses)))
    return f"`{name}`", *spans, times(mean / restart), f"{upkeep:.1%}"


def run(settings: Settings) -> None:
    load_kernels()
    header = "graph | restart | one shard, mean | slowest | mean against restart | upkeep"
    title = "Losing one shard of eight, 40 batches of churn after a checkpoint"
    table(title, header, (_row(name, settings) for name in ["com-dblp"]))
