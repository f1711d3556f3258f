"""Cuts through a hierarchy, and how well each describes the graph."""

from collections.abc import Iterator, Sequence
from math import log
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.model.snapshot import Snapshot
from infoflow.grouping.kernels import attach, best_cut, reconsider
from infoflow.grouping.ties import Ties

_RESOLUTIONS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, *(2.0**power for power in range(2, 11)))
_ROUNDS = 3  # how often the attached nodes choose again
_LABEL_COST = 0.7  # below 1, because the full cost merges the true groups of sparse graphs
_NEAR = 0.2  # how far a cut may fall short of the best modularity, as a share of it


class Cut(NamedTuple):
    tree: Snapshot
    owner: Array
    attached: Array
    modularity: float
    evidence: float


def best(candidates: Sequence[Cut]) -> Cut:
    """Return the cut with the most evidence, among those of nearly the best modularity.

    Modularity alone merges small groups. Evidence alone prefers one group where they are faint.
    """
    most = max(cut.modularity for cut in candidates)
    near = (cut for cut in candidates if cut.modularity >= most - _NEAR * abs(most))
    return max(near, key=lambda cut: cut.evidence)


def cuts(ties: Ties, tree: Snapshot, min_size: int) -> Iterator[Cut]:
    """Yield the cut of greatest modularity at each resolution, with its leftovers attached."""
    arcs = ties.start, ties.other, ties.weight[ties.edge]
    for resolution, owner in cores(ties, tree, min_size):
        attached = owner == NONE
        attach(*arcs, owner, len(tree))
        attached &= owner != NONE
        rate = resolution / (2 * len(ties.weight))
        for _ in range(_ROUNDS):
            reconsider(*arcs, ties.volume, owner, np.flatnonzero(attached), rate)
        yield Cut(tree, owner, attached, *_scores(ties, owner))


def cores(ties: Ties, tree: Snapshot, min_size: int) -> Iterator[tuple[float, Array]]:
    """Yield each resolution, and for each node the cluster of that cut that holds it, or NONE."""
    lowest = tree.common_clusters(ties.graph.u, ties.graph.v)
    inside = _subtree_sums(tree, lowest, ties.weight)
    expected = _subtree_sums(tree, tree.home, ties.volume) ** 2 / (4 * len(ties.weight))
    parent = np.array(tree.parent)
    connected = tree.levels[0][0] > 0
    allowed = np.array(tree.size) >= min_size
    allowed[0] &= connected
    # A component with no cluster worth choosing is a group itself.
    least = np.where(parent == (NONE if connected else 0), 0, -np.inf)
    for resolution in _RESOLUTIONS:
        gain = np.where(allowed, np.maximum(inside - resolution * expected, least), -np.inf)
        yield resolution, best_cut(parent, gain)[tree.home]


def _subtree_sums(tree: Snapshot, cluster: Array, amount: Array) -> Array:
    before = np.append(0, np.cumsum(np.bincount(cluster, amount, len(tree))))
    return np.asarray(before[tree.end] - before[:-1])


def _scores(ties: Ties, owner: Array) -> tuple[float, float]:
    """Return the modularity and the evidence.

    The evidence is the log-likelihood that a degree-corrected planted partition gains over a graph
    without groups, less the cost of writing down each node's group.
    """
    group = owner + 1
    inside = ties.weight[group[ties.graph.u] == group[ties.graph.v]].sum() / ties.weight.sum()
    volumes, sizes = np.bincount(group, ties.volume), np.bincount(group)
    expected = ((volumes / volumes.sum()) ** 2).sum()
    shares = (inside, expected), (1 - inside, 1 - expected)
    gained = len(ties.weight) * sum(p * log(p / q) for p, q in shares if p > 0 and q > 0)
    labels = -np.log(sizes[group] / len(group)).sum()
    return float(inside - expected), float(gained - _LABEL_COST * labels)
