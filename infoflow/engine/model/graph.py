"""A fixed weighted graph."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from infoflow.engine.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Graph:
    """Edge i joins nodes u[i] and v[i], and weighs weight[i] units. No pair occurs twice."""

    names: Sequence[Hashable]
    u: Array
    v: Array
    weight: Array
    unit: Fraction

    @classmethod
    def from_rows(
        cls, names: Sequence[Hashable], u: Array, v: Array, weight: Array, unit: Fraction
    ) -> "Graph":
        """Add up the rows of each pair. Edges come out sorted, whatever the order of the rows."""
        bits = int(max(u.max(initial=0), v.max(initial=0))).bit_length()
        keys, sums = _sorted(_pair_keys(u, v, bits), 2 * bits, weight)
        repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
        if len(repeats):
            more = sums[repeats]
            keys, sums = np.delete(keys, repeats), np.delete(sums, repeats)
            np.add.at(sums, repeats - np.arange(1, len(repeats) + 1), more)
        low, high = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
        np.right_shift(keys, bits, out=low, casting="unsafe")
        np.bitwise_and(keys, (1 << bits) - 1, out=high, casting="unsafe")
        return cls(names, low, high, sums, unit)

    @classmethod
    def edgeless(cls, names: Sequence[Hashable], unit: Fraction = Fraction(1)) -> "Graph":
        ends = np.empty(0, np.int32)
        return cls(names, ends, ends, np.empty(0, np.int64), unit)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def _keys(self) -> Array:
        return _pair_keys(self.u, self.v)

    def weight_between(self, a: Hashable, b: Hashable) -> Fraction:
        if a in self.index and b in self.index:
            low, high = sorted((self.index[a], self.index[b]))
            at = np.searchsorted(self._keys, low << 32 | high)
            if at < len(self._keys) and self._keys[at] == low << 32 | high:
                return int(self.weight[at]) * self.unit
        return Fraction(0)


def _pair_keys(u: Array, v: Array, bits: int = 32) -> Array:
    keys: Array = np.minimum(u, v).astype(np.int64)
    keys <<= bits
    keys |= np.maximum(u, v)
    return keys


def _sorted(keys: Array, key_bits: int, weight: Array) -> tuple[Array, Array]:
    """Return both columns in the order of the keys, which may be overwritten."""
    weight = weight.astype(np.int64, copy=False)
    bits = int(weight.max(initial=0)).bit_length()
    if key_bits + bits > 63 or weight.min(initial=0) < 0:
        order = np.argsort(keys)
        return keys[order], weight[order]
    # A weight that rides in its key spares the cache misses of sorting by index.
    keys <<= bits
    keys |= weight
    keys.sort()
    weight = keys & ((1 << bits) - 1)
    keys >>= bits
    return keys, weight
