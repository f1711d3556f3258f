"""The search for the grouping that describes a graph best, from its affinities."""

from collections.abc import Iterable, Sequence
from math import log
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.grouping.moves import merge, move, shares
from infoflow.grouping.ties import Ties, reduced

_MARGIN = 0.01  # a move that gains less of its volume is noise, and the affinity knows better
_ROUNDS = 8  # of moves and merges, at most
_COARSEST = 0.5  # the least resolution that is fitted
_DEGREE_SHARE = 0.25  # the greatest, as a share of the mean degree: sparse graphs would shatter
_LABEL_COST = 0.7  # below 1, because the full cost merges the true groups of sparse graphs
_NEAR = 0.2  # how far a candidate may fall short of the best modularity, as a share of it


class _Candidate(NamedTuple):
    affinity: int
    group: Array
    modularity: float
    evidence: float


def search(
    ties: Ties, affinities: Iterable[Graph], granularity: float, min_size: int
) -> tuple[int, Graph, Array]:
    """Return the affinity that won, after its place, and each node's group."""
    weight, candidates, tried = ties.weight[ties.edge], [], []
    for place, affinity in enumerate(affinities):
        tried.append(affinity)
        unmerged, seeds = _seeds(ties, affinity, 1)
        if not place:  # merges join small groups of a large graph, however distinct they are
            candidates.append(_scored(ties, place, unmerged))
        group = _settled(ties, weight, seeds)
        candidates.append(_scored(ties, place, group))
        if (group == seeds).all():  # the weights agree with this walk, so try no longer one
            break
    else:
        # Small groups fit a high resolution, which keeps them small. So try from below as well.
        coarse = _settled(ties, weight, _settled(ties, weight, group, _COARSEST))
        candidates.append(_scored(ties, place, coarse))
    place, group, *_ = _best(candidates)
    resolution = granularity * _fitted(ties, group)
    if granularity != 1:
        if granularity > 1:  # moves and merges never make a new group
            _, parts = _seeds(ties, tried[place], resolution)
            group = np.unique(group * len(group) + parts, return_inverse=True)[1]
        group = _settled(ties, weight, group, resolution)
    _absorb(ties, weight, group, resolution, min_size)
    return place, tried[place], group


def _seeds(ties: Ties, affinity: Graph, resolution: float) -> tuple[Array, Array]:
    """Gather single nodes by modularity on the affinity. Return them before and after merges."""
    weight = reduced(affinity.weight).astype(np.float64).take(ties.edge)
    volume = np.bincount(ties.other, weight, len(ties.volume))
    graph, rate = (ties.start, ties.other, weight, volume), resolution / volume.sum()
    group = np.arange(len(volume))
    move(*graph, group, rate, _MARGIN / 100)
    merged = group.copy()
    merge(*graph, merged, rate, _MARGIN / 100)
    return group, merged


def _settled(ties: Ties, weight: Array, group: Array, resolution: float | None = None) -> Array:
    """Move and merge on the tempered weights. Without a resolution, fit one in each round."""
    graph, group = (ties.start, ties.other, weight, ties.volume), group.copy()
    for _ in range(_ROUNDS):
        rate = (resolution or _fitted(ties, group)) / (2 * len(ties.weight))
        move(*graph, group, rate, _MARGIN)
        if not merge(*graph, group, rate, _MARGIN):
            break
    return group


def _absorb(ties: Ties, weight: Array, group: Array, resolution: float, min_size: int) -> None:
    """Lower the resolution for the groups that are too small, until none can merge any more."""
    if (np.bincount(group)[group] >= min_size).all():
        return
    tail = np.repeat(np.arange(len(group)), np.diff(ties.start))
    rate = resolution / (2 * len(ties.weight))
    while len(arcs := np.flatnonzero((np.bincount(group)[group] < min_size)[tail])):
        if (group[tail[arcs]] == group[ties.other[arcs]]).all():
            break
        rate /= 2
        start = np.searchsorted(tail[arcs], np.arange(len(group) + 1))
        merge(start, ties.other[arcs], weight[arcs], ties.volume, group, rate, 0.0)


def _fitted(ties: Ties, group: Array) -> float:
    """Return the resolution at which modularity is the likelihood of a planted partition."""
    inside, expected = _shares(ties, group)
    if not expected < inside < 1:
        return 1.0
    within, between = inside / expected, (1 - inside) / (1 - expected)
    if within <= between:  # by rounding
        return 1.0
    finest = max(1, _DEGREE_SHARE * len(ties.other) / np.count_nonzero(ties.volume))
    return float(min(max((within - between) / log(within / between), _COARSEST), finest))


def _shares(ties: Ties, group: Array) -> tuple[float, float]:
    return shares(ties.graph.u, ties.graph.v, ties.weight, ties.volume, group)


def _scored(ties: Ties, affinity: int, group: Array) -> _Candidate:
    """Add the modularity and the evidence.

    The evidence is the log-likelihood that a degree-corrected planted partition gains over a graph
    without groups, less the cost of writing down each node's group.
    """
    inside, expected = _shares(ties, group)
    sides = (inside, expected), (1 - inside, 1 - expected)
    gained = len(ties.weight) * sum(p * log(p / q) for p, q in sides if p > 0 and q > 0)
    labels = -np.log(np.bincount(group)[group] / len(group)).sum()
    return _Candidate(affinity, group, inside - expected, gained - _LABEL_COST * labels)


def _best(candidates: Sequence[_Candidate]) -> _Candidate:
    """Return the one with the most evidence, among those of nearly the best modularity.

    Modularity alone merges small groups. Evidence alone prefers one group where they are faint.
    """
    most = max(each.modularity for each in candidates)
    near = (each for each in candidates if each.modularity >= most - _NEAR * abs(most))
    return max(near, key=lambda each: each.evidence)
