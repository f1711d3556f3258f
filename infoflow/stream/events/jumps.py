"""Jumps of a clock that follows events. One wrong date would make all later events late."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD, OP, TIME
from infoflow.stream.events.numbers import MICROSECONDS, parse_window
from infoflow.stream.events.window import NEVER

WITNESSES = 2
"""The first event has no clock to be judged by, so this many after it judge it."""

_REMEMBERED = 16
_HALF_LIVES = 8  # after which an event is as good as lost
_UNITS = ("d", 86400), ("h", 3600), ("m", 60), ("s", 1)


class Jump(NamedTuple):
    place: int  # a row's number in its file, or an update's index
    time: int
    before: int  # the clock, or NEVER
    version: int = 0

    def __str__(self) -> str:
        if self.before == NEVER:
            return f"came first, and set the clock to {_moment(self.time)}"
        return f"moved the clock {_span(self.time - self.before)} ahead, to {_moment(self.time)}"


class JumpError(InputError):
    """`clock` is a time that the update could have had without moving the clock."""

    clock = NEVER


def parse_max_jump(given: object) -> int | None:
    return None if given is None else parse_window(given, "max-jump")


def times_of(rows: Array, aging: bool) -> Array:
    """Return each row's time, or NEVER. 0 stands for none, unless the row must have one."""
    times = rows[:, TIME]
    return np.where((times != 0) | (aging & (rows[:, OP] == ADD)), times, NEVER)


def check_jumps(times: Array, now: int, limit: int, advice: str) -> None:
    """Refuse the first time that is over the limit ahead of all before it."""
    clocks, of = _clocks(times, now), "the clock"
    if now == NEVER and len(dated := np.flatnonzero(times != NEVER)) > WITNESSES:
        clocks[dated[0]] = times[dated[1 : WITNESSES + 1]].max()
    if (far := (clocks != NEVER) & (times - clocks > limit)).any():
        index = int(far.argmax())
        time, clock = int(times[index]), int(clocks[index])
        if _clocks(times, now)[index] == NEVER:
            of, clock = "the next events", int(times[dated[1]])
        error = JumpError(
            f"time {_moment(time)} is {_span(time - clock)} ahead of {of}, over the limit of "
            f"{_span(limit)}; correct the wrong date, or if the gap is real, {advice}",
            index,
        )
        error.clock = clock
        raise error


class Suspects:
    """The latest jumps that were long enough to make an event late that was on time before."""

    def __init__(self, window: int | None, half_life: int | None) -> None:
        self._reach = window or min(_HALF_LIVES * (half_life or 0), -NEVER // 2)
        self.now, self.jumps = NEVER, list[Jump]()

    def follow(self, times: Array, place_of: Callable[[int], int], version: int) -> dict[Jump, int]:
        """Move the clock. Return how many of these events each jump has left behind."""
        now, reach = self.now, self._reach
        self.now = int(times.max(initial=now))
        if not reach or (self.now - now <= reach and times.min(initial=now) > self.now - reach):
            return {}
        clocks = _clocks(times, now)
        at = np.flatnonzero(times > clocks + reach)
        jumps = self.jumps + [
            Jump(place_of(i), int(times[i]), int(clocks[i]), version) for i in at.tolist()
        ]
        late = np.flatnonzero((times != NEVER) & (times <= clocks - reach))
        known = len(self.jumps) + at.searchsorted(late)
        self.jumps = jumps[-_REMEMBERED:]
        if not jumps or not len(late):
            return {}
        # An event is lost when the clock first reaches its deadline.
        deadlines = times[late] + reach
        ends, starts = np.array([(jump.time, jump.before) for jump in jumps]).T
        first = ends.searchsorted(deadlines).clip(max=len(jumps) - 1)
        crossed = (starts[first] < deadlines) & (deadlines <= ends[first])
        blamed = np.unique(first[crossed & (known - first <= _REMEMBERED)], return_counts=True)
        return {jumps[which]: int(count) for which, count in zip(*blamed, strict=True)}


def _clocks(times: Array, now: int) -> Array:
    """Return the clock just before each event."""
    return np.maximum.accumulate(np.append(now, times))[:-1]


def _span(microseconds: int) -> str:
    seconds = microseconds / MICROSECONDS
    unit, size = next((each for each in _UNITS if seconds >= each[1]), _UNITS[-1])
    return f"{seconds / size:.6g}{unit}"


def _moment(microseconds: int) -> str:
    seconds = f"{microseconds / MICROSECONDS:.6f}".rstrip("0").rstrip(".")
    try:
        date = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=microseconds)
    except OverflowError:
        return seconds
    return f"{seconds} ({date:%Y-%m-%d %H:%M:%S} UTC)"
