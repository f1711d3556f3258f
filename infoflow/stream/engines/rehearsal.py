"""Finding out what an engine would refuse, on a copy of only the weights that matter."""

from collections.abc import Sequence

import numpy as np

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT, Array, distinct
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.base.rows import ADD, OP, REMOVE_NODE, TIME, WEIGHT, U, V
from infoflow.engine.live.graph import CAUSES
from infoflow.engine.repair.staging import ACCEPTED, NEGATIVE, OVERFLOW
from infoflow.stream.engines.core import Core


def may_overflow(increments: Array, total: int) -> bool:
    return bool(total + np.abs(increments).sum(dtype=float) > WEIGHT_LIMIT * 0.99)


def check_total(increments: Array, total: int) -> None:
    """Refuse the first increment that takes the total to the limit."""
    if may_overflow(increments, total):
        for index, increment in enumerate(increments.tolist()):
            total += increment
            if total >= WEIGHT_LIMIT:
                raise InputError(CAUSES[OVERFLOW], index)


class Affected:
    """A copy of the weights that some rows can change, and of the pairs in `also`."""

    def __init__(self, core: Core, rows: Array, also: Array) -> None:
        self._first_new = len(core.graph.state.items)
        u, v = (np.where(ends < 0, self._first_new + ~ends, ends) for ends in rows.T[U : V + 1])
        named = np.minimum(u, v) << 32 | np.maximum(u, v)
        removals = np.flatnonzero(rows[:, OP] == REMOVE_NODE)
        removed = distinct(u[removals])
        removed = removed[removed < self._first_new]
        theirs = core.edges_of(removed) if len(removed) else removed
        self._pairs = pairs = distinct(np.concatenate([named[u != v], theirs, also]))
        self._before = np.zeros(len(pairs), np.int64)
        old = (pairs & 0xFFFFFFFF) < self._first_new
        self._before[old] = core.weights(pairs[old])
        self.weights = self._before.copy()
        # Each row affects the edges `listed[start:stop]`: its own, none, or those of its node.
        start = np.searchsorted(pairs, named)
        self.spans, self.listed = (
            np.column_stack([start, start + (u != v)]),
            np.arange(len(pairs)),
        )
        if len(removals):
            ends = np.concatenate([pairs >> 32, pairs & 0xFFFFFFFF])
            order = np.argsort(ends)
            bounds = np.searchsorted(ends[order], u[removals, None] + [0, 1])
            self.spans[removals] = len(pairs) + bounds
            self.listed = np.concatenate([self.listed, np.tile(self.listed, 2)[order]])

    def increments(self) -> Array:
        """Return an add for each edge that has changed.

        Falls go first, so that no running total passes the larger of the first and the last.
        """
        steps = self.weights - self._before
        order = np.concatenate([np.flatnonzero(steps < 0), np.flatnonzero(steps > 0)])
        ends = np.column_stack([self._pairs[order] >> 32, self._pairs[order] & 0xFFFFFFFF])
        rows = np.zeros((len(order), 5), np.int64)
        rows[:, OP], rows[:, WEIGHT] = ADD, steps[order]
        rows[:, U : V + 1] = np.where(ends < self._first_new, ends, ~(ends - self._first_new))
        return rows


class Rehearsal(Affected):
    """For an engine without a window. Its rows name items, as rows.py describes."""

    def __init__(self, core: Core, rows: Array) -> None:
        super().__init__(core, rows, np.empty(0, np.int64))
        self._rows, self._total = rows, core.total
        self._saved, self._touched = np.full(len(self._pairs), NONE), np.empty_like(self._pairs)

    def play(self, start: int, stop: int) -> None:
        """Follow some of the rows, whole or not at all. An error counts from `start`."""
        rows, spans = self._rows[start:stop], self.spans[start:stop]
        verdict, culprit, total = _play(
            rows, spans, self.listed, self.weights, self._saved, self._touched, self._total
        )
        if verdict != ACCEPTED:
            raise InputError(CAUSES[verdict], culprit)
        self._total = total


@entry
def _play(
    rows: Array,
    spans: Array,
    listed: Array,
    weights: Array,
    saved: Array,
    touched: Array,
    total: int,
) -> tuple[int, int, int]:
    """Judge as `stage` does. `saved` is NONE between calls, and meanwhile holds the way back."""
    count = 0
    for i in range(len(rows)):
        for e in listed[spans[i, 0] : spans[i, 1]]:
            if saved[e] == NONE:
                saved[e], touched[count] = weights[e], e
                count += 1
            after = weights[e] + rows[i, WEIGHT] if rows[i, OP] == ADD else rows[i, WEIGHT]
            total += after - weights[e]
            weights[e] = after
            if after < 0 or total >= WEIGHT_LIMIT:
                _close(weights, saved, touched[:count], True)
                return NEGATIVE if after < 0 else OVERFLOW, i, 0
    _close(weights, saved, touched[:count], False)
    return ACCEPTED, NONE, total


@kernel
def _close(weights: Array, saved: Array, touched: Array, undo: bool) -> None:
    for e in touched:
        if undo:
            weights[e] = saved[e]
        saved[e] = NONE


class WindowRehearsal:
    """For an engine with a window, which refuses only an overflow. `nows` are all times to come."""

    def __init__(self, core: Core, rows: Array, width: int, nows: Sequence[int]) -> None:
        self._rows, self._total, self._width = rows, core.total, width
        # What expires at each of those times, beyond what does at the one before.
        self._nows = distinct(np.array(nows, np.int64))
        self._expiring = np.zeros(len(self._nows) + 1, np.int64)
        self._passed = 0
        due = core.expiries(int(self._nows[-1]))
        self._schedule(due[:, TIME], -due[:, WEIGHT])

    def play(self, start: int, stop: int, now: int) -> None:
        """Follow some of the rows, whole or not at all. An error counts from `start`."""
        rows = self._rows[start:stop]
        passed = int(np.searchsorted(self._nows, now, "right"))
        total = self._total - int(self._expiring[self._passed : passed].sum())
        counts = (rows[:, TIME] > now - self._width) & (rows[:, U] != rows[:, V])
        weights = np.where(counts, rows[:, WEIGHT], 0)
        check_total(weights, total)
        self._total, self._passed = total + int(weights.sum()), passed
        self._schedule(rows[:, TIME], weights)

    def _schedule(self, times: Array, weights: Array) -> None:
        np.add.at(self._expiring, np.searchsorted(self._nows, times + self._width), weights)
