"""Where in the hierarchy a ring may lie."""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.cold import solve_graph

SMALLEST, LARGEST = 3, 300
_CROWD = 32  # a cluster of more nodes is too large to climb down from
_ARCS_AN_EDGE, _ARCS_ANYWAY = 3, 300_000  # what the members of all stars may have together
_GOLDEN = (5**0.5 - 1) / 2


class Sets(NamedTuple):
    """Set i is nodes[start[i]:stop[i]]."""

    nodes: Array
    start: Array
    stop: Array


def seeds_of(tree: Snapshot, threads: int | None) -> Sets:
    """Return the small clusters of the hierarchy and of each layer taken alone, and some stars.

    A ring with outside ties is no cluster, because the core holds it as strongly as it holds
    itself. But most of it lies in one layer, where as a rule little else is tied together.
    """
    parts, graph = [_small_clusters(tree)], tree.graph
    level = tree.home[graph.u] == tree.home[graph.v]
    u, v = graph.u[level], graph.v[level]  # never empty: a cluster without children has such edges
    tied = np.zeros(len(graph.names), bool)
    tied[u] = tied[v] = True
    kept, place = np.flatnonzero(tied), np.cumsum(tied, dtype=np.int32) - np.int32(1)
    layers = Graph(range(len(kept)), place[u], place[v], graph.weight[level], graph.unit)
    if level.all():
        crowded = np.array(tree.size)[tree.home[kept]] > _CROWD
    else:
        solved = solve_graph(layers, threads)
        crowded = np.array(solved.size)[solved.home] > _CROWD
        small = _small_clusters(solved)
        parts.append(small._replace(nodes=kept[small.nodes]))
    arcs = sum(np.bincount(ends, minlength=len(tied)) for ends in (graph.u, graph.v))
    budget = _ARCS_AN_EDGE * len(graph.u) + _ARCS_ANYWAY
    stars = _stars(layers, crowded, np.asarray(arcs)[kept], budget)
    return _joined([*parts, stars._replace(nodes=kept[stars.nodes])])


def _small_clusters(tree: Snapshot) -> Sets:
    nodes, first = tree.by_home
    start, size = np.array(first[:-1], np.int64), np.array(tree.size, np.int64)
    small = (size >= SMALLEST) & (size <= LARGEST)
    small[0] &= tree.levels[0][0] > 0  # a root of strength 0 is in pieces
    return Sets(nodes, start[small], (start + size)[small])


def _stars(layers: Graph, crowded: Array, arcs: Array, budget: int) -> Sets:
    """Return a sample of the crowded nodes, each with its neighbours in its layer.

    A large atom hides the rings that are weaker than itself. One member's star can uncover one.
    """
    own = np.arange(len(crowded))
    centre = np.concatenate([own, layers.u, layers.v])
    member = np.concatenate([own, layers.v, layers.u])
    size, cost = np.bincount(centre), np.bincount(centre, arcs[member])
    fit = np.flatnonzero(crowded & (size > SMALLEST) & (size <= _CROWD))
    # The sample favours cheap stars, and is drawn by their costs, which no numbering changes.
    lot = cost[fit] * (cost[fit] * _GOLDEN % 1)
    order = np.argsort(lot)
    beyond = lot[order][np.cumsum(cost[fit[order]]) > budget]
    chosen = np.zeros(len(own), bool)
    chosen[fit[lot < beyond.min(initial=np.inf)]] = True
    taken, stop = np.flatnonzero(chosen[centre]), np.cumsum(size[chosen])
    return Sets(member[taken[np.argsort(centre[taken])]], stop - size[chosen], stop)


def _joined(parts: list[Sets]) -> Sets:
    offsets = np.cumsum([0, *(len(part.nodes) for part in parts[:-1])])
    shifted = [(p.nodes, p.start + at, p.stop + at) for p, at in zip(parts, offsets, strict=True)]
    return Sets(*map(np.concatenate, zip(*shifted, strict=True)))
