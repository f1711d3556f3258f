"""An engine made durable: each batch is logged first, and then applied.

What a logged entry does, be it applied, repeated or refused, depends only on the entries before it.
So a replay of the log after a crash gives the same versions, ids and sequences.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from msgspec import msgpack

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.changes import Changes
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from infoflow.stream.durable.store import DiskFullError, Store
from infoflow.stream.engines.core import Core, CoreLostError
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import NEVER

T = TypeVar("T")

log = logging.getLogger("infoflow")

UNSTAMPED = NEVER
"""The time of an event that the wall clock is to stamp."""

_STORED_FEED_BYTES = 1 << 20
_ATTEMPTS = 5


class Settings(NamedTuple):
    window: int | None
    resolution: Fraction
    clock: Literal["wall", "event"]

    def stored(self) -> dict[str, str]:
        """Return what a data folder must keep for life, as messages name it."""
        window = f"{Fraction(self.window, MICROSECONDS)}s" if self.window else "none"
        clock = self.clock if self.window else "none"
        return {"window": window, "resolution": str(self.resolution), "clock": clock}


class Entry(NamedTuple):
    batch: Batch
    clock: int = NEVER
    producer: str | None = None
    sequence: int | None = None

    def pack(self) -> bytes:
        return msgpack.encode(self)

    @classmethod
    def unpack(cls, body: bytes) -> "Entry":
        batch, *rest = msgpack.decode(body)
        return cls(Batch(*batch), *rest)


class Receipt(NamedTuple):
    version: int
    changes: Changes | None  # None if the batch had been applied before


class SequenceGapError(Exception):
    def __init__(self, entry: Entry, expected: int) -> None:
        super().__init__(
            f"producer {show(entry.producer)} sent the sequence {entry.sequence}, "
            f"but the next one is {expected}"
        )
        self.expected = expected


Outcome: TypeAlias = Receipt | InputError | SequenceGapError | DiskFullError


class Ledger:
    """For one thread at a time. Other threads may read `replica`, `feed` and `shards`."""

    def __init__(self, store: Store, core: Core, feed: ChangeFeed) -> None:
        """Load the checkpoint, and replay the log."""
        self.core, self.feed, self._store = core, feed, store
        self._producers: dict[str, int] = {}
        self._replicas: list[Replica] = []
        self.recoveries = 0
        self._surviving(store.head + 1, lambda: None, first=self._restore)
        self.replica = core.replica()
        self._replicas.append(self.replica)
        self.shards = core.shards()

    def _restore(self, stop: int) -> None:
        """Bring an empty engine to just before the position `stop`."""
        self._producers = {}
        if checkpoint := read_checkpoint(self._store):
            self.core.load(checkpoint.engine)
            self._producers = checkpoint.producers
            if not self.feed.newest:
                self.feed.restore(checkpoint.feed, checkpoint.engine.version)
        for body in self._store.entries(stop):
            outcome = self._apply(Entry.unpack(body))
            made = outcome.changes if isinstance(outcome, Receipt) else None
            if made is not None and made.version > self.feed.newest:
                self.feed.append(made)

    def _rebuild(self, stop: int) -> None:
        self.core.reset()
        self._restore(stop)
        for replica in self._replicas:
            replica.copy_all()
        self.shards = self.core.shards()
        self.recoveries += 1
        log.info("rebuilt version %d from the checkpoint and the log", self.core.graph.version)

    def _surviving(
        self, stop: int, work: Callable[[], T], first: Callable[[int], None] | None = None
    ) -> T:
        """Do work on the state before the position `stop`, rebuilding that whenever it is lost."""
        attempts = 0
        while True:
            attempts += 1
            try:
                if first:
                    first(stop)
                return work()
            except CoreLostError as error:
                if attempts == _ATTEMPTS:
                    raise CoreLostError(f"gave up rebuilding the shards: {error}") from None
                log.warning("%s; rebuilding", error)
                first = self._rebuild

    def check(self) -> None:
        """Notice and mend a loss while there is nothing to apply."""
        self._surviving(self._store.head + 1, self.core.check)

    @property
    def backlog(self) -> int:
        """How many entries a restart would replay."""
        return self._store.head - self._store.checkpointed

    def is_repeat(self, entry: Entry) -> bool:
        if entry.producer is None or entry.sequence is None:
            return False
        return entry.sequence <= self._producers.get(entry.producer, 0)

    def record(self, bodies: Sequence[bytes]) -> Sequence[int | DiskFullError]:
        """Log packed entries with one sync. Return each one's position, or why it has none."""
        try:
            return self._store.append(bodies)
        except DiskFullError as error:
            if len(bodies) == 1:
                return [error]
        # One large entry must not keep the small ones out.
        return [self.record([body])[0] for body in bodies]

    def settle(
        self, entries: Sequence[Entry], positions: Sequence[int | DiskFullError]
    ) -> Iterator[Outcome]:
        """Apply and publish the entries just recorded, yielding each outcome as it is known."""
        refused = []
        for entry, position in zip(entries, positions, strict=True):
            if isinstance(position, DiskFullError):
                yield position
                continue
            outcome = self._surviving(position, partial(self._apply, entry))
            if isinstance(outcome, Receipt) and outcome.changes is not None:
                # The feed goes first, so that it reaches any version that a query has shown.
                self.feed.append(outcome.changes)
                self.replica.follow(outcome.changes)
                self.shards = self.core.shards()
            else:
                refused.append(position)
            yield outcome
        if refused:
            with suppress(DiskFullError):  # a replay would only refuse them again
                self._store.strike(refused)

    def _apply(self, entry: Entry) -> Outcome:
        if self.is_repeat(entry):
            return Receipt(self.core.graph.version, None)
        if entry.producer is not None:
            expected = self._producers.get(entry.producer, 0) + 1
            if entry.sequence != expected:
                return SequenceGapError(entry, expected)
        try:
            changes = self.core.apply(entry.batch, entry.clock)
        except InputError as error:
            return error
        if entry.producer is not None:
            self._producers[entry.producer] = expected
        return Receipt(changes.version, changes)

    def checkpoint(self) -> None:
        self._surviving(self._store.head + 1, self._write_checkpoint)

    def _write_checkpoint(self) -> None:
        feed = self.feed.tail(_STORED_FEED_BYTES)
        write_checkpoint(self._store, Checkpoint(self.core.save(), self._producers, feed))
