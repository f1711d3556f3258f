"""Columns that read as lists but lie in arrays, so that a row needs no Python object."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from infoflow.engine.base.arrays import Array

T = TypeVar("T")


class Integers(Sequence[int]):
    def __init__(self, array: Array) -> None:
        self.array = array.astype(np.int64, copy=False)

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, at: Any) -> Any:
        return Integers(self.array[at]) if isinstance(at, slice) else int(self.array[at])

    def __iter__(self) -> Iterator[int]:
        values: list[int] = self.array.tolist()
        return iter(values)


class Coded(Sequence[T]):
    """Item i is values[codes[i]]. A value may be listed twice, or never be used."""

    def __init__(self, codes: Array, values: list[T]) -> None:
        self.codes, self.values = codes, values

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, at: Any) -> Any:
        codes = self.codes[at]
        return Coded(codes, self.values) if isinstance(at, slice) else self.values[codes]

    def __iter__(self) -> Iterator[T]:
        return map(self.values.__getitem__, self.codes.tolist())


def coded(column: Sequence[T]) -> Coded[T]:
    if isinstance(column, Coded):
        return column
    code = {value: i for i, value in enumerate(dict.fromkeys(column))}
    return Coded(np.fromiter(map(code.__getitem__, column), np.int32, len(column)), list(code))


def listed(column: Any) -> Sequence[Any]:
    """Return the values of an array or a series as Python's own."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu" and column.ndim == 1:
        array = np.asarray(column)
        if np.can_cast(array.dtype, np.int64) or array.max(initial=0) < 2**63:
            return Integers(array)
    values: list[Any] = column.tolist()
    return values
