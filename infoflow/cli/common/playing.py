"""A file's rows in the order of their times, cut into steps, and a window that suits them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from infoflow.stream.events.batching import part_of
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.rows import Places, Rows

_STEPS = 120
_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
# At the end, a window holds this share of the rows, and so many rows for each node.
_SHARE, _ROWS_A_NODE = 1 / 3, 10


def in_order(rows: Rows) -> Rows:
    """Every row must have a time."""
    order = np.argsort(np.array(rows.times, np.int64), kind="stable").tolist()

    def sort(column: Sequence[Any]) -> list[Any]:
        return [column[at] for at in order]

    u, v, w, t = map(sort, (rows.sources, rows.targets, rows.weights, rows.times or ()))
    return Rows(u, v, w, t, Places(rows.places.noun, sort(rows.places.numbers)))


def steps(rows: Rows) -> Iterator[tuple[float, Rows]]:
    """Yield about equal parts, each with the share of the rows before it.

    Counting rows, not seconds, passes over nights and weekends. No moment is cut in two.
    """
    times = np.array(rows.times, np.int64)
    last = np.arange(1, _STEPS + 1) * (len(rows) - 1) // _STEPS
    # A batch whose latest time is 0 would count as undated.
    moments = times[last][(times[last] != 0) | (last == len(rows) - 1)]
    cuts = np.unique(np.searchsorted(times, moments, "right")).tolist()
    for start, stop in pairwise([0, *cuts]):
        yield start / len(rows), part_of(rows, start, stop)


def fitting_window(rows: Rows) -> str | None:
    """Return a round span that still holds enough at the end, or None if that takes all rows.

    It is measured in rows, since a stream often ends in a quiet tail.
    """
    times = np.array(rows.times, np.int64)
    nodes = len({*rows.sources, *rows.targets})
    held = max(math.ceil(_SHARE * len(rows)), _ROWS_A_NODE * nodes)
    seconds = int(times[-1] - times[-min(held, len(rows))]) // MICROSECONDS + 1
    name = next(name for name, unit in _UNITS.items() if seconds >= 2 * unit or unit == 1)
    count = math.ceil(seconds / _UNITS[name])
    return f"{count}{name}" if count * _UNITS[name] * MICROSECONDS <= times[-1] - times[0] else None
