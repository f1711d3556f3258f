"""Numbering nodes in the order in which they first appear."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import count
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import NONE, Array

_SLOT_BITS = 20
_WORTHWHILE = 4096
_SPARSITY = 16  # the most places that the table may have for each integer read
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
# By length in bytes. A longer text gets the key 0, which is never trusted.
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)] + [0], np.uint64)


class Numbering:
    """A dict, behind a cache that NumPy can search for a whole run at once.

    The cache takes texts of up to eight bytes, which are their own keys, so a hit is exact. Small
    integers have a table instead, in which each is its own place.
    """

    def __init__(self) -> None:
        self._index: defaultdict[Hashable, int] = defaultdict(count().__next__)
        self._cache: tuple[Array, Array] | None = None
        self._table = np.empty(0, np.int32)
        self._integers_read = 0

    @property
    def names(self) -> list[Hashable]:
        return list(self._index)

    def declare(self, names: Iterable[Hashable]) -> None:
        for name in names:
            self._index[name]

    def number(self, names: list[Hashable]) -> Array:
        keys = _keys(names) if len(names) >= _WORTHWHILE else None
        if keys is None:
            return self._look_up(names)
        if self._cache is None:
            self._cache = np.zeros(1 << _SLOT_BITS, np.uint64), np.zeros(1 << _SLOT_BITS, np.int32)
        known, known_numbers = self._cache
        slots = (keys * _SCATTER >> np.uint64(64 - _SLOT_BITS)).astype(np.intp)
        numbers: Array = known_numbers[slots]
        missed = np.flatnonzero((known[slots] != keys) | (keys == 0))
        numbers[missed] = self._look_up([names[at] for at in missed.tolist()])
        known[slots[missed]] = keys[missed]
        won = missed[known[slots[missed]] == keys[missed]]  # of the keys that share a slot
        known_numbers[slots[won]] = numbers[won]
        return numbers

    def number_integers(self, names: Array) -> Array:
        self._integers_read += len(names)
        size = int(names.max(initial=0)) + 1
        if names.min(initial=0) < 0 or size > _SPARSITY * self._integers_read:
            return self._look_up(names.tolist())
        if size > len(self._table):
            more = max(size - len(self._table), len(self._table) // 2)
            self._table = np.append(self._table, np.full(more, NONE, np.int32))
        numbers: Array = self._table.take(names)
        missed = np.flatnonzero(numbers == NONE)
        fresh = names[missed]
        self._table[fresh] = numbers[missed] = self._look_up(fresh.tolist())
        return numbers

    def _look_up(self, names: list[Hashable]) -> Array:
        return np.fromiter(map(self._index.__getitem__, names), np.int32, len(names))


def _keys(names: list[Any]) -> Array | None:
    """Return each text's bytes as an integer. None unless the names are mostly short texts."""
    try:
        data = ("\0".join(names) + "\0").encode()
    except (TypeError, UnicodeError):
        return None
    if len(data) > 9 * len(names):
        return None
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    if len(ends) != len(names):  # a name holds a NUL
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    words: Array = np.ndarray(len(data), "<u8", data + bytes(8), strides=(1,))
    keys: Array = words[starts] & _MASKS[np.minimum(ends - starts, 9)]
    return keys
