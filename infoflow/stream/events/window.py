"""A sliding window on event time: the events that still count, in a heap by time."""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import entry, inline, kernel
from infoflow.engine.base.rows import ADD, OP, TIME, WEIGHT, U, V

EVENT = record(time="i8", weight="i8", u="i4", v="i4")
NEVER = -(2**62)
"""The clock before any event."""

_LEAST_CAPACITY = 1024


class Plan(NamedTuple):
    rows: Array  # the expiries, as negative adds, then the new events that count
    origin: Array  # for each of these, its row in the batch, or NONE
    expired: int
    late: int
    now: int


class Window:
    def __init__(self, width: int) -> None:
        self.width = width
        self.now = NEVER
        self._heap = np.empty(_LEAST_CAPACITY, EVENT)
        self._count = 0

    def plan(self, rows: Array, clock: int) -> Plan:
        """Work out what a batch means, changing nothing yet. At NEVER its events are the clock."""
        now = max(self.now, clock)
        return Plan(*_plan(self.events(), rows, now, self.width, clock == NEVER))

    def commit(self, plan: Plan) -> None:
        """Follow a plan that the graph accepted, and whose rows now name items."""
        needed = max(self._count, self._count + len(plan.rows) - 2 * plan.expired)
        if needed > len(self._heap):
            self._resize(needed)
        self._count = _commit(self._heap, self._count, plan.rows, plan.expired)
        self.now = plan.now
        if 4 * (self._count + _LEAST_CAPACITY) < len(self._heap):
            self._resize(self._count)

    def events(self) -> Array:
        return self._heap[: self._count]

    def next_expiry(self) -> int | None:
        return int(self._heap["time"][0]) + self.width if self._count else None

    def restore(self, events: Array, now: int) -> None:
        self._count = 0
        self._resize(len(events))
        self._heap[: len(events)] = events[np.argsort(events["time"], kind="stable")]
        self._count, self.now = len(events), now

    def renumber(self, items: Array) -> None:
        events = self.events()
        events["u"], events["v"] = items[events["u"]], items[events["v"]]

    def _resize(self, needed: int) -> None:
        heap = np.empty(needed + needed // 2 + _LEAST_CAPACITY, EVENT)
        heap[: self._count] = self.events()
        self._heap = heap


def time_of(window: Window | None, rows: Array, clock: int) -> int | None:
    """Return when a batch that has just been applied happened, if anything tells."""
    if window:
        return None if window.now == NEVER else window.now
    if clock != NEVER:
        return clock
    times = rows[:, TIME]
    if len(times) == 1:
        return times.item() or None
    return int(times[times != 0].max()) if times.any() else None


@entry
def _plan(
    heap: Array, rows: Array, now: int, width: int, follow_events: bool
) -> tuple[Array, Array, int, int, int]:
    late = 0
    for i in range(len(rows)):
        if follow_events:
            now = max(now, rows[i, TIME])
        late += rows[i, TIME] <= now - width
    planned = np.empty((_list_expired(heap, now - width, rows[:0]) + len(rows), 5), np.int64)
    count = expired = _list_expired(heap, now - width, planned)
    origin = np.full(len(planned), NONE, np.int64)
    for i in range(len(rows)):
        if rows[i, TIME] > now - width and rows[i, WEIGHT] and rows[i, U] != rows[i, V]:
            _put(planned, count, rows[i, U], rows[i, V], rows[i, WEIGHT], rows[i, TIME])
            origin[count] = i
            count += 1
    return planned[:count], origin, expired, late, now


@kernel
def _list_expired(heap: Array, cutoff: int, rows: Array) -> int:
    """Count the events at or before the cutoff, and write as many as fit as negative adds."""
    count = i = 0
    while True:
        if i < len(heap) and heap[i].time <= cutoff:
            if count < len(rows):
                _put(rows, count, heap[i].u, heap[i].v, -heap[i].weight, heap[i].time)
            count += 1
            i = 2 * i + 1
            continue
        while i and not i & 1:
            i = (i - 1) >> 1
        if not i:
            return count
        i += 1


@inline
def _put(rows: Array, i: int, u: int, v: int, weight: int, time: int) -> None:
    rows[i, OP], rows[i, U], rows[i, V], rows[i, WEIGHT], rows[i, TIME] = ADD, u, v, weight, time


@entry
def _commit(heap: Array, count: int, rows: Array, expired: int) -> int:
    for _ in range(expired):
        count -= 1
        _sift_down(heap, count)
    for row in rows[expired:]:
        i = count
        while i and heap[(i - 1) >> 1].time > row[TIME]:
            heap[i] = heap[(i - 1) >> 1]
            i = (i - 1) >> 1
        heap[i].time, heap[i].weight, heap[i].u, heap[i].v = row[TIME], row[WEIGHT], row[U], row[V]
        count += 1
    return count


@kernel
def _sift_down(heap: Array, count: int) -> None:
    """Replace the earliest event by heap[count], the one just past the end."""
    i = 0
    while 2 * i + 1 < count:
        child = 2 * i + 1
        child += child + 1 < count and heap[child + 1].time < heap[child].time
        if heap[child].time >= heap[count].time:
            break
        heap[i] = heap[child]
        i = child
    heap[i] = heap[count]
