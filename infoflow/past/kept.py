"""Reading kept versions: each is the last whole tree before it, and the changes since."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import MOVED, REMOVED
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.events import News, redo
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.past.blocks import KIND, NUMBER, PARENT, SUBJECT, UNKNOWN, Block, P, Q
from infoflow.past.shelf import GoneError, Record

_MICROSECONDS = 1_000_000
_FEED_ROWS = 4096  # in one read, beyond its first version


class When(NamedTuple):
    """A version, or a time in microseconds, or neither for the latest version."""

    version: int | None = None
    time: int | None = None


class Place(NamedTuple):
    version: int
    time: float | None
    edges: int
    record: int
    step: int


def in_seconds(time: int) -> float | None:
    return None if time == UNKNOWN else int(time) / _MICROSECONDS


class Kept:
    """The versions from the one that held at the time `horizon` to the newest."""

    def __init__(
        self, records: list[Record], read: Callable[[Record], Block], horizon: int
    ) -> None:
        self.records, self.read, self._horizon = records, read, horizon
        self.newest = records[-1].last

    @cached_property
    def oldest(self) -> Place:
        version = self._version_at(self._horizon) if self._horizon > UNKNOWN else None
        return self._place(self.records[0].last if version is None else version)

    def find(self, when: When) -> Place:
        """A version inside joined requests leads to the last of them."""
        version, oldest = self.newest if when.version is None else when.version, self.oldest
        if when.time is not None:
            found = self._version_at(when.time)
            # Nothing tells since when an untimed version held, unless it is the empty graph.
            if (
                found is None
                or found < oldest.version
                or (found and self._place(found).time is None)
            ):
                raise GoneError(
                    f"no version is kept for the time {in_seconds(when.time)}; the history starts "
                    f"at version {oldest.version}, of the time {oldest.time or 'unknown'}"
                )
            version = found
        if version > self.newest:
            raise InputError(f"version {version} is ahead of the latest, {self.newest}")
        if version < oldest.version:
            raise GoneError(
                f"version {version} is no longer kept; the history starts at {oldest.version}"
            )
        return self._place(version)

    def _version_at(self, time: int) -> int | None:
        if not (after := bisect_right(self.records, time, key=lambda record: record.first_time)):
            return None
        if (record := self.records[after - 1]).last_time <= time:
            return record.last
        block = self.read(record)
        return int(block.versions[block.times.searchsorted(time, "right") - 1])

    def _place(self, version: int) -> Place:
        at = bisect_left(self.records, version, key=lambda record: record.last)
        block = self.read(self.records[at])
        step = int(block.versions.searchsorted(version))
        version = int(block.versions[step])
        if (last := self._after(version) - 1) > at:  # a whole tree of it has the last word
            at, step, block = last, 0, self.read(self.records[last])
        return Place(version, in_seconds(block.times[step]), int(block.edges[step]), at, step)

    def _after(self, version: int) -> int:
        return bisect_right(self.records, version, key=lambda record: record.last)

    def before(self, place: Place) -> Place:
        """Return the version that a later one than the first record's was made from."""
        at = bisect_left(self.records, place.version, key=lambda record: record.last)
        versions = self.read(self.records[at]).versions
        step = versions.searchsorted(place.version)
        return self._place(int(versions[step - 1]) if step else self.records[at - 1].last)

    def whole_before(self, place: Place) -> int:
        return next(at for at in range(place.record, -1, -1) if self.records[at].is_whole)

    def _leading_to(self, place: Place) -> Iterator[tuple[Block, int]]:
        """Yield the blocks that make up a version, each with its last step that counts."""
        for at in range(self.whole_before(place), place.record + 1):
            block = self.read(self.records[at])
            yield block, place.step if at == place.record else len(block.versions) - 1

    def tree(self, place: Place) -> Snapshot:
        parts, names = [], dict[int, Hashable]()
        for block, step in self._leading_to(place):
            parts.append(block.rows[: block.ends[step]])
            names.update(zip(block.numbers.tolist(), block.names, strict=True))
        rows = np.concatenate(parts)
        moved = rows[:, KIND] == MOVED
        nodes, clusters = _latest(rows[moved], NUMBER), _latest(rows[~moved], SUBJECT)
        nodes, clusters = nodes[nodes[:, PARENT] != 0], clusters[clusters[:, KIND] != REMOVED]
        ids, above = clusters[:, SUBJECT], clusters[:, PARENT]
        unit, _ = block.unit_and_scale(step)
        return Snapshot(
            Graph.edgeless([names[number] for number in nodes[:, NUMBER].tolist()], unit),
            ids.searchsorted(nodes[:, PARENT]),
            np.where(above, ids.searchsorted(above), NONE).tolist(),
            list(zip(clusters[:, P].tolist(), clusters[:, Q].tolist(), strict=True)),
            ids.tolist(),
        )

    def labels(self, place: Place) -> dict[Hashable, int]:
        """Return the id of each node's tracked group. Without tracking, no node has one."""
        labels: dict[Hashable, int] = {}
        for block, last in self._leading_to(place):
            for step, news in block.news.items():
                if step <= last:
                    redo(labels, news)
        return labels

    def tracked_labels(self, place: Place) -> dict[Hashable, int]:
        if not self.records[place.record].is_tracked:
            raise InputError(f"tracking was off at version {place.version}")
        return self.labels(place)

    def changes(self, since: int) -> list[Changes]:
        """Return the changes of one or more versions after an earlier one than the newest."""
        if since < self.records[0].last:
            raise GoneError(f"version {since} is no longer kept")
        record, found, rows = self.records[self._after(since)], list[Changes](), 0
        for changes in self.read(record).changes(since):
            joined = range(since + len(found) + 1, changes.version)
            found += [*(Changes(version, changes._unit, ()) for version in joined), changes]
            if (rows := rows + len(changes._rows) + 1) > _FEED_ROWS:
                break
        for changes in found if record.is_tracked else ():
            changes._news = changes._news or News(None, ())
        return found


def _latest(rows: Array, key: int) -> Array:
    """Return the last row of each key, in the order of the keys."""
    _, last = np.unique(rows[::-1, key], return_index=True)
    return np.asarray(rows[::-1][last])
