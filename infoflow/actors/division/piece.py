"""One shard's edges of the divided region, sorted by pair, with their part of the preflow."""

import numpy as np

from infoflow.actors.division.memory import Memory
from infoflow.actors.protocol.labels import ends_of
from infoflow.actors.protocol.messages import Deposit, Edges
from infoflow.engine.base.arrays import NONE, Array

_COLUMNS = "pair", "weight", "part", "q", "a", "b"


class Piece:
    """Only the pairs and weights follow from a shard's script. The rest only saves work."""

    def __init__(self) -> None:
        self.pair, self.weight = np.empty(0, np.int64), np.empty(0, np.int64)
        self.part = np.empty(0)  # of the weight, what the end of the lower node holds
        self.q = np.empty(0, np.int32)  # of the level
        # The ends' labels at the last solve, or NONE if the edge has risen since.
        self.a, self.b = np.empty(0, np.int32), np.empty(0, np.int32)
        self.memories: list[Memory] | None = None

    def __len__(self) -> int:
        return len(self.pair)

    def add(self, deposit: Deposit) -> None:
        pairs, first, which = np.unique(deposit.pair, return_index=True, return_inverse=True)
        steps = np.zeros(len(pairs), np.int64)
        np.add.at(steps, which, deposit.step)
        at, known = self._find(pairs)
        self.weight[at[known]] += steps[known]
        self.a[at[known & (steps > 0)]] = NONE
        if (new := ~known & (steps > 0)).any():
            part = 0.5 if deposit.part is None else deposit.part[first[new]]
            for name, cells in zip(
                _COLUMNS, (pairs[new], steps[new], part, 1, NONE, NONE), strict=True
            ):
                setattr(self, name, np.insert(getattr(self, name), at[new], cells))
        self.remove(self.weight == 0)

    def _find(self, pairs: Array) -> tuple[Array, Array]:
        at = np.searchsorted(self.pair, pairs)
        known = at < len(self)
        known[known] = self.pair[at[known]] == pairs[known]
        return at, known

    def remove(self, marked: Array) -> None:
        if marked.any():
            for name in _COLUMNS:
                setattr(self, name, getattr(self, name)[~marked])

    def surrender(self, low: int, high: int) -> Deposit:
        outside = (self.pair < low) | (self.pair >= high)
        given = Deposit(self.pair[outside], self.weight[outside], self.part[outside])
        self.remove(outside)
        return given

    def forget(self) -> None:
        """Assume nothing of the tree, which has moved on while this was being rebuilt."""
        self.q[:], self.memories = 1, None

    def weights_of(self, pairs: Array) -> Array:
        at, known = self._find(pairs)
        weights = np.zeros(len(pairs), np.int64)
        weights[known] = self.weight[at[known]]
        return weights

    def pairs_at(self, nodes: Array) -> Array:
        u, v = ends_of(self.pair)
        return np.asarray(self.pair[np.isin(u, nodes) | np.isin(v, nodes)])

    def edges(self, chosen: Array | slice) -> Edges:
        whole = self.weight[chosen] * self.q[chosen]
        share = np.minimum(np.rint(self.part[chosen] * whole).astype(np.int64), whole)
        return Edges(self.pair[chosen], self.weight[chosen], share)
