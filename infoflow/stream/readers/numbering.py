"""Numbering nodes in the order in which they first appear."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from functools import reduce
from itertools import count
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import NONE, Array

_SLOT_BITS = 20
_WORTHWHILE = 4096
_SPARSITY = 16  # the most places that the table may have for each integer read
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_MAX_WORDS = 4  # of eight bytes, in a key
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)  # by length in bytes


class Numbering:
    """A dict, behind a cache that NumPy can search for a whole run at once.

    The cache takes texts of up to 32 bytes, which are their own keys, so a hit is exact. Small
    integers have a table instead, in which each is its own place.
    """

    def __init__(self) -> None:
        self._index: defaultdict[Hashable, int] = defaultdict(count().__next__)
        self._caches: dict[int, tuple[Array, Array]] = {}  # by the words in a key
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
        words = keys.shape[1]
        if words not in self._caches:
            size = 1 << _SLOT_BITS
            self._caches[words] = np.zeros((size, words), np.uint64), np.zeros(size, np.int32)
        known, known_numbers = self._caches[words]
        mixed = reduce(lambda mixed, word: mixed * _SCATTER + word, keys.T) * _SCATTER
        slots = (mixed >> np.uint64(64 - _SLOT_BITS)).astype(np.intp)
        numbers: Array = known_numbers.take(slots)
        missed = np.flatnonzero(_differ(known.take(slots, 0), keys) | (keys[:, 0] == 0))
        numbers[missed] = self._look_up([names[at] for at in missed.tolist()])
        known_numbers[slots[missed]] = missed
        won = missed[known_numbers[slots[missed]] == missed]  # of the keys that share a slot
        known[slots[won]], known_numbers[slots[won]] = keys[won], numbers[won]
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


def _differ(a: Array, b: Array) -> Array:
    differ: Array = reduce(np.logical_or, (a != b).T)
    return differ


def _keys(names: list[Any]) -> Array | None:
    """Return each text's bytes as a row of integers. None unless the names are mostly short texts.

    A text that does not fit gets a row that starts with 0, which is never trusted.
    """
    try:
        data = ("\0".join(names) + "\0").encode()
    except (TypeError, UnicodeError):
        return None
    if len(data) > (8 * _MAX_WORDS + 1) * len(names):
        return None
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    if len(ends) != len(names):  # a name holds a NUL
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    sizes = ends - starts
    words = 1
    while words < _MAX_WORDS and np.count_nonzero(sizes > 8 * words) > len(names) // 16:
        words += 1
    sizes[sizes > 8 * words] = 0
    text: Array = np.ndarray(len(data), f"V{8 * words}", data + bytes(8 * words), strides=(1,))
    keys: Array = text[starts].view("<u8").reshape(-1, words)
    for word in range(words):
        keys[:, word] &= _MASKS.take(sizes - 8 * word, mode="clip")
    return keys
