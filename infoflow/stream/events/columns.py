"""One field of many updates, converted without a Python object for each."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.errors import InputError

_FINEST_SCALE = 2**40  # up to which a fraction times the scale errs by under 0.001


@dataclass(frozen=True)
class Column:
    """Row i holds values[data[i]], or data[i] if there are no values.

    A value may be listed twice, or never be used.
    """

    data: Array
    values: Sequence[Any] | None = None

    @classmethod
    def listing(cls, cells: Sequence[Any]) -> "Column":
        """Take any objects as they are."""
        return cls(np.arange(len(cells)), cells)

    @classmethod
    def of_repeats(cls, cells: Sequence[Hashable]) -> "Column":
        """List equal cells once. They must mean the same, which 1 and True do not."""
        codes: defaultdict[Hashable, int] = defaultdict(count().__next__)
        return cls(np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells)), list(codes))

    @classmethod
    def of_numbers(cls, cells: Sequence[Any]) -> "Column":
        """Take any objects, and pack them if that changes none."""
        kinds = set(map(type, cells))
        if kinds in ({int}, {float}):
            with suppress(OverflowError):
                return cls(np.array(cells, np.int64 if int in kinds else np.float64))
        return cls.listing(cells)

    @classmethod
    def constant(cls, value: Any, length: int) -> "Column":
        return cls(np.zeros(length, np.int8), [value])

    def __len__(self) -> int:
        return len(self.data)

    def __iter__(self) -> Iterator[Any]:
        if self.values is None:
            return iter(_scalars(self.data))
        return map(self.values.__getitem__, self.data.tolist())

    def head(self, length: int) -> "Column":
        return Column(self.data[:length], self.values)

    def coded(self) -> tuple[Array, Sequence[Any]]:
        """Return each row's place among the values, and those."""
        if self.values is not None:
            return self.data, self.values
        unique, codes = np.unique(self.data, return_inverse=True)
        return codes, _scalars(unique)

    def blanked(self, rows: Array) -> "Column":
        """Put a 0 in the marked rows, so that what they held is never looked at."""
        if not rows.any():
            return self
        if self.values is None and self.data.dtype.kind in "iuf":
            return Column(np.where(rows, 0, self.data))
        codes, values = self.coded()
        return Column(np.where(rows, len(values), codes.astype(np.int64)), [*values, 0])

    def mapped(self, convert: Callable[[Any], Any]) -> tuple[Array, list[Any]]:
        """Return `coded` with each value converted. An error names the first row that fails."""
        codes, values = self.coded()
        with suppress(InputError):
            return codes, list(map(convert, values))
        codes, values = in_order(codes, values)
        converted: list[Any] = []
        try:
            for value in values:
                converted.append(convert(value))
        except InputError as error:
            raise InputError(error.cause, int((codes == len(converted)).argmax())) from None
        return codes, converted

    def integers(self, convert: Callable[[Any], int], scale: int = 0, limit: int = 0) -> Array:
        """Return what `convert` gives for each row.

        With a `scale`, it must round a number times that, and accept all results within ±`limit`
        except a 0 from rounding. It is then asked only where that leaves a doubt.
        """
        if self.values is not None or self.data.dtype.kind not in "iuf" or not 0 < scale < limit:
            codes, converted = self.mapped(convert)
            return np.array(converted, np.int64).take(codes)
        result, doubtful = _scaled(self.data, scale, limit)
        if len(doubtful):
            try:
                result[doubtful] = Column(self.data[doubtful]).integers(convert)
            except InputError as error:
                raise InputError(error.cause, int(doubtful[error.index])) from None
        return result


def in_order(codes: Array, values: Sequence[Any]) -> tuple[Array, list[Any]]:
    """Keep the values that are used, in the order in which they first are."""
    flat = codes.ravel()
    first = np.full(len(values), len(flat))
    np.minimum.at(first, flat, np.arange(len(flat)))
    order = flat[np.sort(first[first < len(flat)])]
    place = np.full(len(values), NONE)
    place[order] = np.arange(len(order))
    return place.take(codes), list(map(values.__getitem__, order.tolist()))


def _scalars(array: Array) -> list[Any]:
    """Return Python's own values where they mean the same. A float32 has its own decimal."""
    plain = array.dtype.kind in "biuSUT" or array.dtype == np.float64
    return array.tolist() if plain else list(array)


def _scaled(numbers: Array, scale: int, limit: int) -> tuple[Array, Array]:
    """Return the numbers times the scale, rounded, and the rows where that is not certain."""
    bound = limit // scale - 1
    if numbers.dtype.kind != "f":
        sure = (numbers > -bound) & (numbers < bound)
        return np.where(sure, numbers, 0).astype(np.int64) * scale, np.flatnonzero(~sure)
    if scale > _FINEST_SCALE or numbers.itemsize not in (4, 8):
        return np.empty(len(numbers), np.int64), np.arange(len(numbers))
    sure = np.abs(numbers) < bound / 2
    numbers = np.where(sure, numbers, 0)
    fraction, whole = np.modf(numbers.astype(np.float64))
    rounded = np.rint(fraction * scale)
    result = whole.astype(np.int64) * scale + rounded.astype(np.int64)
    # A float means its shortest decimal, which lies within half the gap to the next float.
    slack = np.spacing(np.abs(numbers)).astype(np.float64) * (scale / 2)
    sure &= np.abs(fraction * scale - rounded) + slack < 0.49
    return result, np.flatnonzero(~sure | ((result == 0) & (numbers != 0)))
