"""An immutable table of edge weights, to which a change is added without copying the rest."""

from functools import cached_property

import numpy as np

from infoflow.engine.base.arrays import Array


class _Run:
    """Distinct pairs and their weights. Sorting waits until somebody needs it."""

    def __init__(self, pairs: Array, weights: Array) -> None:
        self.pairs, self.weights = pairs, weights

    @cached_property
    def in_order(self) -> tuple[Array, Array]:
        order = np.argsort(self.pairs)
        return self.pairs[order], self.weights[order]


class Weights:
    """Runs, oldest first. A later one overrides the earlier, and a weight of 0 deletes.

    Each run is over twice as long as the next, so an entry is merged O(log n) times.
    """

    def __init__(self, runs: tuple[_Run, ...] = ()) -> None:
        self._runs = runs

    def updated(self, pairs: Array, weights: Array) -> "Weights":
        if not len(pairs):
            return self
        runs, keep, length = self._runs, len(self._runs), len(pairs)
        while keep and len(runs[keep - 1].pairs) <= 2 * length:
            keep -= 1
            length += len(runs[keep].pairs)
        last = _Run(pairs, weights)
        if keep < len(runs):
            last = _merge((*runs[keep:], last), drop_deleted=not keep)
        return Weights((*runs[:keep], last))

    def of(self, u: int, v: int) -> int:
        pair = min(u, v) << 32 | max(u, v)
        for run in reversed(self._runs):
            pairs, weights = run.in_order
            at = np.searchsorted(pairs, pair)
            if at < len(pairs) and pairs[at] == pair:
                return int(weights[at])
        return 0

    def all(self) -> tuple[Array, Array]:
        """Return the pairs and their weights."""
        nothing = np.empty(0, np.int64)
        run = _merge((*self._runs, _Run(nothing, nothing)), drop_deleted=True)
        return run.pairs, run.weights


def _merge(runs: tuple[_Run, ...], drop_deleted: bool) -> _Run:
    pairs, weights = map(np.concatenate, zip(*(run.in_order for run in runs), strict=True))
    order = np.argsort(pairs, kind="stable")
    pairs, weights = pairs[order], weights[order]
    keep = np.diff(pairs, append=-1) != 0
    if drop_deleted:
        keep &= weights != 0
    merged = _Run(pairs[keep], weights[keep])
    merged.in_order = merged.pairs, merged.weights
    return merged
