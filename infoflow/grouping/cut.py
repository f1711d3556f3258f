"""Cuts through a hierarchy, and how well each describes the graph."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.snapshot import Snapshot
from infoflow.grouping.kernels import attach, best_cut
from infoflow.grouping.ties import Ties

RESOLUTIONS = tuple(2 ** (step / 2) for step in range(-2, 13))


class Cut(NamedTuple):
    score: float
    owner: Array
    attached: Array


def cuts(ties: Ties, tree: Snapshot, min_size: int) -> Iterator[Cut]:
    """Yield the cut of greatest modularity at each resolution, with its leftovers attached."""
    lowest = tree.common_clusters(ties.graph.u, ties.graph.v)
    inside = _subtree_sums(tree, lowest, ties.weight)
    expected = _subtree_sums(tree, tree.home, ties.volume) ** 2 / (4 * len(ties.weight))
    allowed = np.array(tree.size) >= min_size
    allowed[0] &= tree.levels[0][0] > 0
    parent, by_arc = np.array(tree.parent), ties.weight[ties.edge]
    for resolution in RESOLUTIONS:
        gain = np.where(allowed, inside - resolution * expected, -np.inf)
        owner = best_cut(parent, gain)[tree.home]
        attached = owner == NONE
        attach(ties.start, ties.other, by_arc, owner, len(tree))
        yield Cut(score(ties, owner), owner, attached & (owner != NONE))


def _subtree_sums(tree: Snapshot, cluster: Array, amount: Array) -> Array:
    before = np.append(0, np.cumsum(np.bincount(cluster, amount, len(tree))))
    return np.asarray(before[tree.end] - before[:-1])


def score(ties: Ties, owner: Array) -> float:
    total = len(ties.weight)
    group = owner + 1
    inside = ties.weight[group[ties.graph.u] == group[ties.graph.v]].sum() / total
    return float(inside - ((np.bincount(group, ties.volume) / (2 * total)) ** 2).sum())
