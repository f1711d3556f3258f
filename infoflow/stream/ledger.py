"""An engine made durable: each batch is logged first, and then applied.

What a logged entry does, be it applied, repeated or refused, depends only on the entries before it.
So a replay of the log after a crash gives the same versions, ids and sequences.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from msgspec import msgpack

from infoflow.engine.changes import Changes
from infoflow.engine.errors import InputError, show
from infoflow.stream.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from infoflow.stream.core import Core
from infoflow.stream.feed import Feed
from infoflow.stream.numbers import MICROSECONDS
from infoflow.stream.store import DiskFullError, Store
from infoflow.stream.updates import Batch
from infoflow.stream.window import NEVER

UNSTAMPED = NEVER
"""The time of an event that the wall clock is to stamp."""

_STORED_FEED_BYTES = 1 << 20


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
    """For one thread at a time. Other threads may read `replica` and `feed`."""

    def __init__(self, store: Store, core: Core, feed: Feed) -> None:
        """Load the checkpoint, and replay the log."""
        self.core, self.feed, self._store = core, feed, store
        self._producers: dict[str, int] = {}
        if checkpoint := read_checkpoint(store):
            core.load(checkpoint.engine)
            feed.restore(checkpoint.feed, checkpoint.engine.version)
            self._producers = checkpoint.producers
        for body in store.entries(store.head + 1):
            outcome = self._apply(Entry.unpack(body))
            if isinstance(outcome, Receipt) and outcome.changes is not None:
                feed.append(outcome.changes)
        self.replica = core.replica()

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
            outcome = self._apply(entry)
            if isinstance(outcome, Receipt) and outcome.changes is not None:
                # The feed goes first, so that it reaches any version that a query has shown.
                self.feed.append(outcome.changes)
                self.replica.follow(outcome.changes)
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
        feed = self.feed.tail(_STORED_FEED_BYTES)
        write_checkpoint(self._store, Checkpoint(self.core.save(), self._producers, feed))
