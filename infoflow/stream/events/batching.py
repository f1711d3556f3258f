"""Cutting runs of rows into batches. Where a cut falls depends on the rows alone."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from infoflow.engine.base.errors import InputError
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.events.updates import Batch, Encoder

_REGROWTH = 8


def part_of(rows: Rows, start: int, stop: int) -> Rows:
    if start == 0 and stop >= len(rows):
        return rows
    at, (noun, numbers) = slice(start, stop), rows.places
    times = None if rows.times is None else rows.times[at]
    return Rows(
        rows.sources[at], rows.targets[at], rows.weights[at], times, Places(noun, numbers[at])
    )


class Pending:
    """Rows that have been read, and not yet taken."""

    def __init__(self) -> None:
        self._runs: deque[Rows] = deque()
        self._start = self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, run: Rows) -> None:
        if len(run):
            self._runs.append(run)
            self._count += len(run)

    def take(self, most: int) -> Rows:
        """There must be at least one row to take."""
        parts = []
        while most and self._runs:
            parts.append(part_of(self._runs[0], self._start, self._start + most))
            taken = len(parts[-1])
            most, self._start, self._count = most - taken, self._start + taken, self._count - taken
            if self._start == len(self._runs[0]):
                self._runs.popleft()
                self._start = 0
        return parts[0] if len(parts) == 1 else _concatenated(parts)


def _concatenated(parts: list[Rows]) -> Rows:
    def column(cells: Callable[[Rows], Sequence[Any]]) -> list[Any]:
        return list(chain.from_iterable(map(cells, parts)))

    timed = any(part.times is not None for part in parts)
    return Rows(
        column(lambda part: part.sources),
        column(lambda part: part.targets),
        column(lambda part: part.weights),
        column(lambda part: part.times or [None] * len(part)) if timed else None,
        Places(parts[0].places.noun, column(lambda part: part.places.numbers)),
    )


def regrouped(runs: Iterable[Rows], size: Callable[[], int], step: int) -> Iterator[Rows]:
    """Yield `size()` rows at a time, and the rest at the end.

    If reading fails, the whole steps before the fault are yielded first.
    """
    pending = Pending()
    try:
        for run in runs:
            pending.add(run)
            while len(pending) >= (wanted := size()):
                yield pending.take(wanted)
    except InputError:
        if len(pending) >= step:
            yield pending.take(len(pending) - len(pending) % step)
        raise
    if pending:
        yield pending.take(len(pending))


def batches_of(runs: Iterable[Rows], encoder: Encoder, size: int) -> Iterator[tuple[Places, Batch]]:
    """Regroup rows into batches of `size`. Each comes with its places."""
    return ((rows.places, rows.to_batch(encoder)) for rows in regrouped(runs, lambda: size, size))


def deliver(rows: Rows, step: int, apply: Callable[[Rows], None]) -> None:
    """Apply rows at once, with the outcome that batches of `step` rows would have.

    If more than a step is refused, all steps before the culprit are applied, and then its own,
    whose refusal is final. After that the batches grow again, so many culprits cost linear time.
    """
    start, size, before_culprit = 0, len(rows), False
    while start < len(rows):
        part = part_of(rows, start, start + size)
        try:
            apply(part)
        except InputError as error:
            if error.index is None:
                raise
            if len(part) <= step:
                raise part.places.blame(error.index, error.cause) from None
            size, before_culprit = max(error.index - error.index % step, step), error.index >= step
            continue
        start += len(part)
        size, before_culprit = step if before_culprit else size * _REGROWTH, False
