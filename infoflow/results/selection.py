"""Which clusters a result shows. The writers do not know how they were chosen."""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import isqrt
from typing import NamedTuple, Self

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import brief


@dataclass(frozen=True, eq=False)
class Selection:
    """Disjoint groups of nodes, each standing for a cluster of a tree."""

    tree: Snapshot
    """The hierarchy that the clusters are of. For groups it is the affinity's."""
    clusters: list[int]
    """The clusters' numbers, in the order to list them."""
    owner: Array
    """For each node the cluster whose group it is in, or NONE."""
    caption: str
    """What follows "3 clusters" in a summary."""
    threshold: Fraction | None = None
    affinity: str | None = None
    """Only flat groups have one."""
    attached: frozenset[Hashable] = frozenset()
    """The nodes that are in a group but not in its cluster."""

    @classmethod
    def of_groups(
        cls, tree: Snapshot, clusters: list[int], owner: Array, affinity: str, attached: Array
    ) -> Self:
        names = frozenset(tree.graph.names[node] for node in np.flatnonzero(attached).tolist())
        return cls(tree, clusters, owner, f"by the affinity {affinity}", None, affinity, names)

    @property
    def noun(self) -> str:
        return "group" if self.affinity else "cluster"

    def outside(self) -> list[int]:
        """Return the nodes that are in no group."""
        nodes: list[int] = np.flatnonzero(self.owner == NONE).tolist()
        return nodes

    def nodes(self) -> dict[int, list[int]]:
        """Return each cluster's nodes, the clusters in order."""
        groups: dict[int, list[int]] = {c: [] for c in self.clusters}
        for node, c in enumerate(self.owner.tolist()):
            if c != NONE:
                groups[c].append(node)
        return groups

    def members(self) -> dict[int, list[Hashable]]:
        names = self.tree.graph.names
        return {c: [names[node] for node in nodes] for c, nodes in self.nodes().items()}


def select(
    tree: Snapshot, clusters: list[int], caption: str, threshold: Fraction | None = None
) -> Selection:
    """Select clusters, none inside another, with all their members."""
    around = np.full(len(tree) + 1, NONE, np.int32)  # the last entry maps NONE to itself
    for c in clusters:
        around[c : tree.end[c]] = c
    return Selection(tree, clusters, around[tree.home], caption, threshold)


def above(tree: Snapshot, threshold: Fraction | None, min_size: int = 2) -> Selection | None:
    """Select the clusters at a threshold. No selection stands for the whole hierarchy."""
    if threshold is None:
        return None
    clusters = [c for c in tree.cut(threshold) if tree.size[c] >= min_size]
    large = f" with {min_size:,} nodes or more" * (min_size > 2)
    return select(tree, clusters, f"above {brief(threshold)}{large}", threshold)


def owners(tree: Snapshot, selection: Selection | None) -> list[int]:
    """Return each node's selected cluster, or its smallest if nothing was selected."""
    found: list[int] = (tree.home if selection is None else selection.owner).tolist()
    return found


def ranked(tree: Snapshot) -> tuple[list[Fraction], list[int]]:
    """Return the critical values, ascending, and each cluster's place among them."""
    values = tree.critical_values()
    place = {value: i for i, value in enumerate(values)}
    return values, [place[strength] for strength in tree.strengths]


class Cut(NamedTuple):
    """The clusters at every threshold from `low` up to, but not at, `high`."""

    low: Fraction
    high: Fraction
    clusters: int
    nodes: int
    substance: int
    """The sum of the square roots of the sizes, scaled: high for large and even clusters."""


def cuts(tree: Snapshot, min_size: int = 2) -> list[Cut]:
    """Return the cuts from 0 upwards that have clusters of `min_size` nodes, counting only those.

    Once the critical values are sorted, this takes one pass over the clusters.
    """
    values, rank = ranked(tree)
    # Cut i lies just below values[i]. A cluster is in the cuts above its parent's, up to its own.
    steps = np.zeros((len(values) + 1, 3), np.int64)
    for c, size in enumerate(tree.size):
        if size >= min_size:
            gain = 1, size, isqrt(size << 32)  # whole numbers, so that ties are exact
            steps[rank[tree.parent[c]] + 1 if c else 0] += gain
            steps[rank[c] + 1] -= gain
    totals = steps.cumsum(axis=0).tolist()
    return [
        Cut(low, high, *total)
        for (low, high), total in zip(pairwise([Fraction(0), *values]), totals[:-1], strict=True)
        if high > 0 and total[0]
    ]


def threshold_for(tree: Snapshot, count: int, min_size: int = 2) -> Fraction:
    """Return the threshold with nearest to `count` clusters of `min_size` nodes or more.

    Among equally near cuts the one of most substance wins, and then the lowest.
    """
    best = min(
        cuts(tree, min_size),
        key=lambda cut: (abs(cut.clusters - count), -cut.substance),
        default=None,
    )
    return Fraction(0) if best is None else best.low
