"""Keeping the changes of each version, and a whole tree whenever they outweigh one."""

import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, Protocol

from infoflow.engine.base.errors import InputError
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.model.changes import Changes
from infoflow.past.blocks import UNKNOWN, Packed, Step, pack
from infoflow.past.kept import Kept, Place
from infoflow.past.shelf import FOREVER, GoneError, Record, Shelf
from infoflow.tracking.tracker import Tracker

# Weights are counted in rows.
_STEP_WEIGHT = 2
_BLOCK_WEIGHT = 8192
_TREE_WEIGHT = 4  # for each of its rows: it must be gathered, and holds every name


class Source(Protocol):
    """The engine whose past is kept."""

    graph: LiveGraph
    tracker: Tracker | None

    def shards(self) -> list[dict[str, int]]: ...


class Recorder:
    """One thread writes, and any may ask for `kept`. Times and spans are in microseconds."""

    def __init__(self, folder: Path | None = None) -> None:
        self.span: int | None = None
        self._folder = folder
        self._shelf, self._lock = Shelf(folder), threading.Lock()
        self._advice = "start the server with --history" if folder else "give the engine history="
        self._records: list[Record] = []
        self._steps: list[Step] = []  # not yet in a record
        self._time = UNKNOWN
        self._weight = 0  # of the steps
        self._room = 0  # the weight of changes that may yet follow the latest whole tree
        self._expiry: int | None = None  # the time of the second whole tree

    @property
    def now(self) -> int | None:
        """The time by which versions age, if any has had one."""
        return None if self._time == UNKNOWN else self._time

    def kept(self) -> Kept:
        """Return the past as it is now, which later versions do not change."""
        with self._lock:
            if self.span is None:
                raise InputError(f"no history is kept; {self._advice}")
            steps, records = self._steps.copy(), self._records.copy()
            horizon = (steps[-1].time if steps else records[-1].last_time) - self.span
        if steps:
            records.append(_record(steps, False, records[-1].is_tracked))
        return Kept(records, self._shelf.read, horizon)

    def oldest(self) -> Place:
        kept = self.kept()
        try:
            return kept.oldest
        except GoneError:  # it has aged meanwhile, or else its file was taken away
            return self.kept().oldest

    def keep(self, span: int | None, source: Source, now: int = UNKNOWN) -> None:
        """Take up, change or end the history, or follow tracking that was turned on or off."""
        self._time = max(self._time, now)
        if span and not (self._records and self._records[-1].is_tracked == bool(source.tracker)):
            self._seal([], self._whole(source))
        with self._lock:
            self.span = span
        if span:
            self._age()
        else:
            self._shelf.drop(self._records)
            self._records, self._steps, self._weight = [], [], 0
            self._time, self._expiry = UNKNOWN, None

    def follow(self, changes: Changes, source: Source, wall: int | None = None) -> None:
        """Take the version that the graph has just reached."""
        if self.span is None:
            return
        if (time := wall if changes._time is None else changes._time) is not None:
            self._time = max(self._time, time)
        step = Step.of(changes, self._time, _edges(source))
        self._weight += _weight(step)
        if changes._is_rebased or self._weight > self._room:
            self._seal([step], self._whole(source))
        elif self._weight > _BLOCK_WEIGHT:
            self._seal([step])
        else:
            with self._lock:
                self._steps.append(step)
        self._age()

    def keep_whole(self, source: Source) -> None:
        """Store the present tree, as its levels may have been rescaled without a version."""
        self._seal([], self._whole(source))

    def _whole(self, source: Source) -> Record:
        graph, tracker = source.graph, source.tracker
        step = Step.whole(graph, tracker.labels() if tracker else {}, self._time, _edges(source))
        return _record([step], True, tracker is not None)

    def _seal(self, more: list[Step], whole: Record | None = None) -> None:
        """Readers get the steps and the tree at once, as the steps alone may not tell all."""
        steps, made = self._steps + more, [whole] if whole else []
        if steps:
            made.insert(0, _record(steps, False, self._records[-1].is_tracked))
        for record in made:
            self._shelf.put(record, self._records[-1] if self._records else None)
        with self._lock:
            for record in made:
                self._add(record)
            self._steps, self._weight = [], 0

    def _add(self, record: Record) -> None:
        if record.is_whole:
            self._room = max(_TREE_WEIGHT * record.weight, _BLOCK_WEIGHT)
            if self._records and self._expiry is None:
                self._expiry = record.last_time
        else:
            self._room -= record.weight
        self._records.append(record)

    def _age(self) -> None:
        """Drop all before the last whole tree that is older than the span."""
        horizon = self._time - (self.span or FOREVER)
        if self._expiry is None or self._expiry > horizon or self.span == FOREVER:
            return
        records = self._records
        trees = [i for i, record in enumerate(records) if record.is_whole]
        first = max(i for i in trees if records[i].last_time <= horizon)
        self._expiry = next((records[i].last_time for i in trees if i > first), None)
        with self._lock:
            self._records = records[first:]
        self._shelf.drop(records[:first])

    def save(self, rename: Callable[[Any], Hashable] | None = None) -> dict[str, Any] | None:
        """Return a checkpoint's part. It holds the blocks in memory, with their nodes renamed."""
        if self.span is None:
            return None
        self._seal([])
        self._shelf.sync()
        blocks = [r.packed.renamed(rename) for r in self._records if r.packed and rename]
        records = [record.fields() for record in self._records]
        return {"span": self.span, "time": self._time, "records": records, "blocks": blocks}

    def restart(self, saved: dict[str, Any] | None, source: Source) -> None:
        """Load in the place of all that is kept. Readers see the one past or the other."""
        fresh = Recorder(self._folder)
        fresh.load(saved, source)
        with self._lock:
            vars(self).update(vars(fresh), _lock=self._lock)

    def load(
        self,
        saved: dict[str, Any] | None,
        source: Source,
        rename: Callable[[Any], Hashable] | None = None,
    ) -> None:
        """Fill a new recorder. The source comes from the same checkpoint."""
        records = [Record(*fields) for fields in saved["records"]] if saved else []
        if saved and rename:
            for record, block in zip(records, saved["blocks"], strict=True):
                record.packed = Packed(*block).renamed(rename)
        for record in self._shelf.recover(records):
            self._add(record)
        if saved:
            self.keep(saved["span"], source, saved["time"])


def _edges(source: Source) -> int:
    return sum(shard["edges"] for shard in source.shards())


def _weight(step: Step) -> int:
    told = sum(len(each[2]) for each in step.news.happenings) if step.news else 0
    return _STEP_WEIGHT + len(step.report.table) + told


def _record(steps: list[Step], is_whole: bool, is_tracked: bool) -> Record:
    times, weight = (steps[0].time, steps[-1].time), sum(map(_weight, steps))
    return Record(steps[-1].version, *times, weight, is_whole, is_tracked, pack(steps))
