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
        keys = _pair_keys(u, v)
        order = np.argsort(keys)
        keys = keys[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        sums = np.add.reduceat(weight[order], starts).astype(np.int64)
        keys = keys[starts]
        return cls(names, (keys >> 32).astype(np.int32), keys.astype(np.int32), sums, unit)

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


def _pair_keys(u: Array, v: Array) -> Array:
    keys: Array = np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)
    return keys
