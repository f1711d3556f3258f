"""An engine made durable: each batch is logged first, and then applied.

What a logged entry does, be it applied, repeated or refused, depends only on the entries before it.
So a replay of the log after a crash gives the same versions, ids and sequences. Ids also depend on
which entries were repaired together, so each entry names its joint.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from infoflow.engine.base.errors import InputError
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.changes import Changes
from infoflow.past.recorder import Recorder
from infoflow.stream.directory.directory import Directory
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from infoflow.stream.durable.clock import EventClock
from infoflow.stream.durable.entries import Entry, pack, unpack
from infoflow.stream.durable.event_feed import EventFeed
from infoflow.stream.durable.parts import Part
from infoflow.stream.durable.producers import Producers, SequenceGapError
from infoflow.stream.durable.settings import Settings
from infoflow.stream.durable.store import DiskFullError, Store
from infoflow.stream.durable.tracking import Tracking
from infoflow.stream.engines.core import Core, CoreCrashedError, CoreLostError
from infoflow.stream.engines.joint import Joint
from infoflow.stream.events.jumps import Jump
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import NEVER
from infoflow.stream.offsets.offsets import Offsets

__all__ = ["UNSTAMPED", "Ledger", "Outcome", "Receipt", "SequenceGapError", "Settings"]

T = TypeVar("T")

log = logging.getLogger("infoflow")

UNSTAMPED = NEVER
"""The time of an event that the wall clock is to stamp."""

_STORED_FEED_BYTES = 1 << 20
_CRASHES = 5  # in one piece of work, after which it is given up
_QUICK_REBUILDS = 4
_LONGEST_PAUSE_SECONDS = 300


class Recorded(NamedTuple):
    """Entries that are to be repaired together."""

    entries: Sequence[Entry]
    start: int | DiskFullError  # the first one's position, or why it has none


class Receipt(NamedTuple):
    version: int
    changes: Changes | None  # None if the batch had been applied before
    jump: Jump | None = None  # what made its events late


Outcome: TypeAlias = Receipt | InputError | SequenceGapError | DiskFullError


class Ledger:
    """For one thread. Others may read `replica`, feeds, `past`, `directory`, `shards`, `room`."""

    def __init__(
        self, store: Store, core: Core, feed: ChangeFeed, events: EventFeed | None = None
    ) -> None:
        """Load the checkpoint, and replay the log."""
        self.core, self.feed, self._store = core, feed, store
        self.events = events or EventFeed()
        self.tracking = Tracking(core, self.events)
        self.past = Recorder(store.folder / "history")
        self._published = -1  # the last position that readers have been shown
        self.producers = Producers()
        self.clock = EventClock(core.window.width if core.window else None, core.meter.half_life)
        self.directory, self.offsets = Directory(), Offsets()
        self._parts: dict[str, Part] = {
            "producers": self.producers,
            "clock": self.clock,
            "directory": self.directory,
            "offsets": self.offsets,
        }
        self._replicas: list[Replica] = []
        self._rebuilds = self.logged_bytes = 0
        self._surviving(store.head + 1, lambda: None, first=self._restore)
        self.replica = core.replica()
        self._replicas.append(self.replica)
        self.shards, self.room = core.shards(), core.meter.room()

    def _restore(self, stop: int) -> None:
        """Bring an empty engine to just before the position `stop`."""
        is_first = self._published < 0
        self.tracking.load(None, None)
        if checkpoint := read_checkpoint(self._store):
            self.core.load(checkpoint.engine)
            self.tracking.load(checkpoint.engine, checkpoint.tracking)
            if is_first:
                self.feed.restore(checkpoint.feed, checkpoint.engine.version)
                self.tracking.publish(checkpoint.tracking)
                self._published = self._store.checkpointed
        for name, part in self._parts.items():
            part.load((checkpoint.parts or {}).get(name) if checkpoint else None, checkpoint)
        if is_first:
            self.past.restart(checkpoint.past if checkpoint else None, self.core)
        for start, entries in self._joints(stop):
            outcomes = self._apply(entries)
            if start > self._published:
                self._publish(start, entries, outcomes)

    def catch_up(self, after: int) -> Iterator[tuple[Entry, Outcome]]:
        """Apply and publish the whole joints that a standby has stored after a position."""
        for start, entries in self._joints(self._store.head + 1, after):
            yield from zip(entries, self._settle(start, entries), strict=True)

    def reload(self) -> None:
        """Start again from a checkpoint that has been installed."""
        self._published = -1
        self._surviving(self._store.head + 1, lambda: None, first=self._rebuild)
        self.room = self.core.meter.room()

    def _joints(self, stop: int, after: int = 0) -> Iterator[tuple[int, list[Entry]]]:
        logged = ((at, *unpack(body)) for at, body in self._store.entries(stop, after))
        for start, members in groupby(logged, lambda each: each[2] or each[0]):
            yield start, [entry for _, entry, _ in members]

    def _publish(self, start: int, entries: Sequence[Entry], outcomes: Sequence[Outcome]) -> None:
        """The feeds go first, so that they reach any version that a query has shown."""
        self._published = start
        core, note = self.core, entries[0].note or {}
        if made := _changes_of(outcomes):
            self.past.follow(made[-1], core, entries[-1].wall)
            self.events.append(made[-1], self.core.tracker)
            self.feed.append(*made)
            for replica in self._replicas:
                replica.follow(made[-1])
        elif "track" in note:
            self.tracking.publish()
            self.past.keep(self.past.span, core)
        elif "history" in note:
            now = core.window.now if core.window else core.meter.save().get("now", NEVER)
            self.past.keep(note["history"], core, now)

    def _rebuild(self, stop: int) -> None:
        self.core.reset()
        self._restore(stop)
        for replica in self._replicas:
            replica.copy_all()
        self.shards = self.core.shards()
        self._rebuilds += 1
        log.info("rebuilt version %d from the checkpoint and the log", self.core.graph.version)

    def _surviving(
        self, stop: int, work: Callable[[], T], first: Callable[[int], None] | None = None
    ) -> T:
        """Do work on the state before the position `stop`, rebuilding that whenever it is lost."""
        attempts = crashes = 0
        while True:
            attempts += 1
            try:
                if first:
                    first(stop)
                return work()
            except CoreLostError as error:
                crashes += isinstance(error, CoreCrashedError)
                if crashes == _CRASHES:
                    raise CoreLostError(f"gave up rebuilding the shards: {error}") from None
                log.warning("%s; rebuilding", error)
                if attempts > _QUICK_REBUILDS:
                    # Perhaps workers lack memory for this work, until larger ones come.
                    seconds = min(2 ** (attempts - _QUICK_REBUILDS), _LONGEST_PAUSE_SECONDS)
                    self.core.waiting.pause(seconds, f"the next rebuild, after {attempts} losses")
                first = self._rebuild

    def check(self) -> None:
        """Notice and mend a loss while there is nothing to apply."""
        self._surviving(self._store.head + 1, self.core.check)
        self.shards = self.core.shards()

    @property
    def recoveries(self) -> int:
        return self._rebuilds + self.core.replaced

    @property
    def backlog(self) -> int:
        """How many entries a restart would replay."""
        return self._store.head - self._store.checkpointed

    def is_repeat(self, entry: Entry) -> bool:
        return self.producers.is_repeat(entry)

    def record(self, joints: Sequence[Sequence[Entry]]) -> list[Recorded]:
        """Log entries with one sync. Those of one list will be repaired together."""
        recorded, bodies = [], list[bytes]()
        all_entries = [entry for entries in joints for entry in entries]
        if len(all_entries) > len(joints) and not self.core.meter.may_join(
            [entry.batch for entry in all_entries]
        ):
            joints = [[entry] for entry in all_entries]
        for entries in joints:
            start = self._store.head + 1 + len(bodies)
            recorded.append(Recorded(entries, start))
            bodies += (pack(entry, start) for entry in entries)
        try:
            self._store.append(bodies)
        except DiskFullError as error:
            if len(bodies) == 1:
                return [Recorded(joints[0], error)]
            # One large entry must not keep the small ones out.
            return [self.record([[entry]])[0] for entry in all_entries]
        self.logged_bytes += sum(map(len, bodies))
        return recorded

    def note(self, **note: Any) -> None:
        """Log and carry out what is no batch."""
        [outcome] = self.settle(self.record([[Entry(Batch.empty(), note=note)]]))
        if isinstance(outcome, Exception):
            raise outcome

    def settle(self, recorded: Sequence[Recorded]) -> Iterator[Outcome]:
        """Apply and publish the entries just recorded, yielding each outcome once it is visible."""
        refused = []
        for entries, start in recorded:
            if isinstance(start, DiskFullError):
                yield start
                continue
            outcomes = self._settle(start, entries)
            if not entries[0].note:
                refused += [at for at, x in enumerate(outcomes, start) if not _changes_of([x])]
            yield from outcomes
        if refused:
            with suppress(DiskFullError):  # a replay would only refuse them again
                self._store.strike(refused)

    def _settle(self, start: int, entries: Sequence[Entry]) -> list[Outcome]:
        outcomes = self._surviving(start, partial(self._apply, entries))
        self._publish(start, entries, outcomes)
        self.shards, self.room = self.core.shards(), self.core.meter.room()
        return outcomes

    def _apply(self, entries: Sequence[Entry]) -> list[Outcome]:
        if note := entries[0].note:
            if "track" in note:
                self.tracking.switch(note["track"])
            for part in self._parts.values():
                part.follow(note)
            return [Receipt(self.core.graph.version, None)]
        if len(entries) == 1:
            apply = partial(self.core.apply, entries[0].batch, entries[0].clock)
            return [self._judge(entries[0], self.core.graph.version, apply)]
        joint = Joint(self.core, [e.batch for e in entries], [e.clock for e in entries])
        outcomes = [
            self._judge(entry, joint.version, partial(joint.admit, index))
            for index, entry in enumerate(entries)
        ]
        if (changes := joint.apply()) is not None:
            last = max(at for at, each in enumerate(outcomes) if _changes_of([each]))
            outcomes[last] = cast(Receipt, outcomes[last])._replace(changes=changes)
        return outcomes

    def _judge(self, entry: Entry, version: int, attempt: Callable[[], Changes]) -> Outcome:
        if self.is_repeat(entry):
            return Receipt(version, None)
        try:
            self.producers.check(entry, version)
            self.clock.check(entry)
            changes = attempt()
        except (InputError, SequenceGapError) as error:
            return error
        self.producers.accept(entry)
        for part in self._parts.values() if entry.marks else ():
            part.follow(entry.marks or {})
        jump = self.clock.accept(entry, changes.version)
        return Receipt(changes.version, changes, jump if changes.late else None)

    def checkpoint(self) -> None:
        self._surviving(self._store.head + 1, self._write_checkpoint)

    def _write_checkpoint(self) -> None:
        feed = self.feed.tail(_STORED_FEED_BYTES)
        checkpoint = Checkpoint(self.core.save(), self.producers.named, feed, self.tracking.save())
        try:
            past = self.past.save()
        except OSError as error:
            raise DiskFullError(f"cannot write the history: {error.strerror}") from None
        parts = {name: part.save() for name, part in self._parts.items()}
        write_checkpoint(self._store, checkpoint._replace(past=past, parts=parts))


def _changes_of(outcomes: Sequence[Outcome]) -> list[Changes]:
    return [x.changes for x in outcomes if isinstance(x, Receipt) and x.changes is not None]
