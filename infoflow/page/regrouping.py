"""Groups for a graph that is not tracked, under ids that outlast a regrouping."""

from collections.abc import Hashable

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.model.graph import Graph
from infoflow.grouping.groups import find_groups
from infoflow.page.scene import NO_GROUP, groups_by_node

_MARGIN = 0.01


def thorough(graph: Graph, threads: int | None = None) -> Array:
    """Return the groups of `groups()`, as a positive number for each node that has one."""
    return np.asarray(find_groups(graph, threads=threads).owner - NONE)


def sketch(graph: Graph, seeds: Array | None = None) -> Array:
    """Return groups at once: Louvain's, or the `seeds` with single nodes moved to fit."""
    from infoflow.grouping.kernels import arcs_of
    from infoflow.grouping.moves import merge, move

    count = len(graph.names)
    start, other, edge = arcs_of(graph.u, graph.v, count)
    weight = np.sqrt(graph.weight)[edge]
    volume = np.bincount(other, weight, count)
    group = np.arange(count)
    if seeds is not None:
        group = np.unique(np.where(seeds == NO_GROUP, -group, seeds), return_inverse=True)[1]
    for step in (move, merge) if seeds is None else (move,):
        step(start, other, weight, volume, group, 1 / volume.sum(), _MARGIN)
    return np.where(np.bincount(group)[group] > 1, group + 1, NO_GROUP)


class Ids:
    """A new group takes the id of the old one that it shares most with, largest overlaps first."""

    def __init__(self) -> None:
        self._labels: dict[Hashable, int] = {}
        self._next = 1

    def pass_on(self, graph: Graph, group: Array) -> Array:
        before = groups_by_node(graph, self._labels)
        both = (before != NO_GROUP) & (group != NO_GROUP)
        pairs, shared = np.unique(group[both] * self._next + before[both], return_counts=True)
        ids, taken = np.zeros(group.max(initial=0) + 1, np.int64), set()
        for pair in pairs[np.argsort(-shared, kind="stable")].tolist():
            new, old = divmod(pair, self._next)
            if old not in taken and not ids[new]:
                ids[new] = old
                taken.add(old)
        sizes = np.bincount(group[group != NO_GROUP], minlength=len(ids))
        fresh = np.flatnonzero((sizes > 0) & (ids == NO_GROUP))
        ids[fresh[np.argsort(-sizes[fresh], kind="stable")]] = self._next + np.arange(len(fresh))
        self._next += len(fresh)
        self._labels = dict(zip(graph.names, ids[group].tolist(), strict=True))
        return np.asarray(ids[group])
