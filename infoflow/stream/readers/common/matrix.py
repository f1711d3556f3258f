"""The edges of a square matrix, be it an object or a file."""

import logging
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.stream.events.numbers import Ratio
from infoflow.stream.events.rows import Places, Rows

log = logging.getLogger("infoflow")

DOUBLE = float(np.finfo(np.float64).eps)
_RUN = 1 << 16
_NOISE = 1e-5  # wide enough for doubles that were computed in single precision
_NEARLY = 1e-3


class Entries(NamedTuple):
    """Entry k stands at (i[k], j[k]), has the value values[codes[k]] and is on line lines[k]."""

    i: Array
    j: Array
    codes: Array
    values: list[Ratio]
    lines: Array

    def take(self, chosen: Array) -> "Entries":
        i, j, codes, values, lines = self
        return Entries(i[chosen], j[chosen], codes[chosen], values, lines[chosen])

    def rows(self, names: Sequence[Hashable], noun: str) -> Iterator[Rows]:
        """Yield each entry as a row, having declared all nodes."""
        yield Rows([], [], [], None, Places(noun, []), names)
        for start in range(0, len(self.i), _RUN):
            i, j, codes, lines = (
                column[start : start + _RUN].tolist()
                for column in (self.i, self.j, self.codes, self.lines)
            )
            sources, targets = [names[k] for k in i], [names[k] for k in j]
            yield Rows(sources, targets, [self.values[k] for k in codes], None, Places(noun, lines))


def edges_of(entries: Entries, epsilon: float = DOUBLE) -> tuple[Entries, bool]:
    """Return the entries that count, and whether the matrix is symmetric.

    `epsilon` is the precision of the floats that the values came from, or 0 if they are exact.
    """
    entries = _merged(entries)
    i, j, codes, values, _ = entries
    if not len(i):
        return entries, True
    keys, mirrored = _keys(i, j), _keys(j, i)
    at = np.minimum(np.searchsorted(keys, mirrored), len(keys) - 1)
    values = [*values, (0, 1)]
    opposite = np.where(keys[at] == mirrored, codes[at], len(values) - 1)
    unequal = np.flatnonzero(codes != opposite)
    if not len(unequal):
        return entries.take(i <= j), True
    if not _only_noise(values, codes[unequal], opposite[unequal], epsilon):
        return entries, False
    # The larger of each pair, so that the order of the nodes does not matter.
    kept = i <= j
    pairs = zip(codes[unequal].tolist(), opposite[unequal].tolist(), strict=True)
    leads = [values[a][0] * values[b][1] - values[b][0] * values[a][1] for a, b in pairs]
    for k, lead in zip(unequal.tolist(), leads, strict=True):
        if lead:
            kept[k] = lead > 0
    if any(leads):
        log.warning(
            "the matrix is symmetric but for rounding errors, so each pair counts once, "
            "with the larger of its two entries"
        )
    return entries.take(kept), True


def _keys(i: Array, j: Array) -> Array:
    keys: Array = i.astype(np.int64) << 32 | j.astype(np.int64)
    return keys


def _merged(entries: Entries) -> Entries:
    """Sort the entries, and add up exactly those in one position."""
    entries = entries.take(np.argsort(_keys(entries.i, entries.j), kind="stable"))
    starts = np.flatnonzero(np.diff(_keys(entries.i, entries.j), prepend=-1))
    if len(starts) == len(entries.i):
        return entries
    ends = np.append(starts[1:], len(entries.i))
    code = {value: k for k, value in enumerate(entries.values)}
    values, sums = list(entries.values), dict[tuple[int, ...], int]()
    merged = entries.take(starts)
    for k in np.flatnonzero(ends - starts > 1).tolist():
        terms = tuple(entries.codes[starts[k] : ends[k]].tolist())
        if terms not in sums:
            total = sum(Fraction(*values[term]) for term in terms).as_integer_ratio()
            sums[terms] = code.setdefault(total, len(values))
            values.append(total)
        merged.codes[k] = sums[terms]
    return merged._replace(values=values)


def _only_noise(values: list[Ratio], codes: Array, opposite: Array, epsilon: float) -> bool:
    """Say whether these pairs of values differ by no more than float arithmetic explains."""
    scaled = np.array([n / (16 * d) if abs(n) < d << 1027 else 1e308 for n, d in values])
    whole = np.array([n % d == 0 for n, d in values])
    a, b = scaled[codes], scaled[opposite]
    gap, size = np.abs(a - b), np.maximum(np.abs(a), np.abs(b))
    # Sums lose digits in proportion to their result, differences in proportion to their terms.
    close = (gap <= _NOISE * size) | (gap <= 4 * epsilon * np.abs(scaled).max())
    counts = whole[codes] & whole[opposite] if epsilon else np.ones(len(codes), bool)
    if close.all() and all(
        Fraction(*values[x]) == Fraction(*values[y])
        for x, y in zip(codes[counts].tolist(), opposite[counts].tolist(), strict=True)
    ):
        return True
    if (gap <= _NEARLY * size).all():
        log.warning("the matrix is nearly symmetric, but not quite, so its two directions add up")
    return False
