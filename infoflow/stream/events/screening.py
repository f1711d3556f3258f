"""Going on past the rows of a file that are dated too far ahead."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from infoflow.engine.base.errors import InputError
from infoflow.stream.events.batching import Pending, part_of
from infoflow.stream.events.jumps import WITNESSES, JumpError, check_jumps
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.events.window import NEVER

log = logging.getLogger("infoflow")

_GAP = 10  # rows in succession, which are no longer taken for wrong dates


class Skips:
    """After a real gap every row is too far ahead, so skipping must end somewhere."""

    def __init__(self) -> None:
        self._count = self._streak = 0
        self._next, self._first, self._opening = -1, "", ""

    def note(self, position: int, places: Places, index: int, cause: str) -> None:
        """Count a row, whose `position` is among all rows of the input."""
        if position != self._next:
            self._streak, self._opening = 0, str(places.blame(index, cause))
        self._next, self._streak = position + 1, self._streak + 1
        if self._streak == _GAP:
            raise InputError(f"{self._opening} ({_GAP} such rows in succession are not skipped)")
        self._count += 1
        self._first = self._first or self._opening

    def report(self) -> None:
        if self._count:
            rows = f"{self._count:,} row{'s' * (self._count > 1)}"
            log.warning("skipped %s dated too far ahead, first at %s", rows, self._first)


def screened(runs: Iterable[Rows], limit: int, skips: Skips | None) -> Iterator[Rows]:
    """Yield the rows that keep within the limit. Without `skips`, any other is an error."""
    now, position = NEVER, 0
    for rows in _with_witnesses(runs):
        times, start = np.array(rows.times, np.int64), 0
        while start < len(rows):
            stop, cause = len(rows), None
            try:
                check_jumps(times[start:], now, limit, "raise --max-jump")
            except JumpError as error:
                stop, cause = start + (error.index or 0), error.cause
            now = int(times[start:stop].max(initial=now))
            yield part_of(rows, start, stop)
            if cause and not skips:
                raise rows.places.blame(stop, f"{cause} (--skip-bad-rows skips such rows)")
            if cause and skips:
                skips.note(position + stop, rows.places, stop, cause)
            start = stop + 1
        position += len(rows)


def _with_witnesses(runs: Iterable[Rows]) -> Iterator[Rows]:
    """Make the first run long enough to judge its first row."""
    rest, head = iter(runs), Pending()
    try:
        while len(head) <= WITNESSES and (run := next(rest, None)) is not None:
            head.add(run)
    except InputError:
        if head:
            yield head.take(len(head))
        raise
    if head:
        yield head.take(len(head))
    yield from filter(len, rest)
