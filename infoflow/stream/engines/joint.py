"""Batches that are judged one by one, and then repaired as one."""

from collections.abc import Hashable, Sequence
from itertools import accumulate, chain

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import OP, REMOVE_NODE, TIME, WEIGHT, U, V
from infoflow.engine.model.changes import Changes
from infoflow.stream.engines.core import Core
from infoflow.stream.engines.naming import check_ids
from infoflow.stream.engines.rehearsal import Rehearsal, WindowRehearsal, may_overflow
from infoflow.stream.events.columns import Column, in_order
from infoflow.stream.events.updates import Batch, check_id
from infoflow.stream.events.window import NEVER


class Joint:
    """`admit` batches in order, passing over any, and then `apply` them.

    The result depends only on the batches that were admitted.
    """

    def __init__(self, core: Core, batches: Sequence[Batch], clocks: Sequence[int]) -> None:
        self._core, self._batches, self._clocks = core, batches, clocks
        self.version = core.graph.version
        self._starts = list(accumulate((len(batch.rows) for batch in batches), initial=0))
        self._all = _concatenated(list(map(core.meter.joined, batches)))
        self._count_late = core.meter.late_counter()
        self._bad_ids = _has_bad_id([n for n in self._all.names if n not in core.graph.slots])
        self._admitted: list[int] = []
        self._latest: Changes | None = None
        self._now = core.window.now if core.window else NEVER
        self._nows = [
            max(self._now, int(batch.rows[:, TIME].max(initial=NEVER)) if at == NEVER else at)
            for batch, at in zip(batches, clocks, strict=True)
            if core.window
        ]
        self._rehearsal = self._prepare()

    def _prepare(self) -> Rehearsal | WindowRehearsal | None:
        """Return None if the graph can refuse no row."""
        core, (names, rows, _) = self._core, self._all
        if self._count_late:  # under decay
            return None
        if rows[:, WEIGHT].min(initial=0) >= 0 and not may_overflow(rows[:, WEIGHT], core.total):
            return None
        if core.window:
            return WindowRehearsal(core, rows, core.window.width, self._nows)
        rows = rows.copy()
        rows[:, U : V + 1] = np.array(core.graph.refer(names, {}))[rows[:, U : V + 1]]
        return Rehearsal(core, rows)

    def admit(self, index: int) -> Changes:
        """Return a batch's version and counts, without changes. Refuse it as if it were alone."""
        start, stop = self._starts[index : index + 2]
        window, rows = self._core.window, self._all.rows[start:stop]
        now = max(self._now, self._nows[index]) if window else self._clocks[index]
        if self._bad_ids:
            check_ids(self._batches[index])
        if isinstance(self._rehearsal, WindowRehearsal):
            self._rehearsal.play(start, stop, now)
        elif self._rehearsal:
            self._rehearsal.play(start, stop)
        self._admitted.append(index)
        self.version += 1
        self._latest = changes = Changes(self.version, self._core.graph.unit, ())
        changes.self_loops = _count((rows[:, U] == rows[:, V]) & (rows[:, OP] != REMOVE_NODE))
        if window:
            # Where events are the clock, each is judged by those before it.
            by_events = self._clocks[index] == NEVER
            seen = np.maximum.accumulate(rows[:, TIME]).clip(self._now) if by_events else now
            changes.late = _count(rows[:, TIME] <= seen - window.width)
        elif self._count_late:
            changes.late = self._count_late(self._all._replace(rows=rows), now)
        self._now = now
        return changes

    def apply(self) -> Changes | None:
        """Return the changes of all, under the version and the counts of the last, if any."""
        if self._latest is None:
            return None
        names, rows, multiple = self._all
        if len(self._admitted) < len(self._batches):
            rows = np.concatenate([rows[slice(*self._starts[i : i + 2])] for i in self._admitted])
            rows[:, U : V + 1], names = in_order(rows[:, U : V + 1], names)
        changes = self._core.apply(Batch(names, rows, multiple), self._now)
        self._core.graph.skip_to(self.version)
        changes.version = self.version
        changes.late, changes.self_loops = self._latest.late, self._latest.self_loops
        return changes


def _concatenated(batches: Sequence[Batch]) -> Batch:
    """Return all rows as a batch that lists each name once."""
    codes, names = Column.of_repeats(list(chain.from_iterable(b.names for b in batches))).coded()
    offsets = np.cumsum([0, *(len(batch.names) for batch in batches[:-1])])
    rows = np.concatenate([batch.rows for batch in batches])
    shift = offsets.repeat([len(batch.rows) for batch in batches])
    rows[:, U : V + 1] = codes.take(rows[:, U : V + 1] + shift[:, None])
    return Batch(list(names), rows, batches[0].multiple)


def _has_bad_id(names: list[Hashable]) -> bool:
    try:
        for name in names:
            check_id(name)
    except InputError:
        return True
    return False


def _count(marks: Array) -> int:
    return int(np.count_nonzero(marks))
