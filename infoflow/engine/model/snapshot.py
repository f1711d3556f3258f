"""An immutable hierarchy and its queries. It needs no compiled code."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.model.cluster import Cluster, largest_first
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.spelling import Spelling


class Snapshot:
    """Clusters are numbered in preorder, the largest child first.

    So cluster c and its descendants are c:end[c], and a chain of largest children is a run of
    consecutive numbers with rising strengths, which queries bisect.
    """

    def __init__(
        self,
        graph: Graph,
        home: Array,
        parent: Sequence[int],
        levels: Sequence[tuple[int, int]],
        ids: Sequence[int] | None = None,
    ) -> None:
        """Take clusters in any order, with levels p/q in the graph's unit.

        `home` is each node's smallest cluster, or NONE if there is no cluster at all.
        """
        above = np.asarray(parent, np.int64)
        place, size, span = _preorder(home, above)
        order = np.empty_like(place)
        order[place] = np.arange(len(place))
        rank = np.append(place, NONE).astype(np.int32)  # the last entry maps NONE to itself
        self.graph = graph
        self.home: Array = rank[home]
        self.parent: list[int] = rank[above[order]].tolist()
        self.size: list[int] = size[order].tolist()
        self.end: list[int] = (place + span)[order].tolist()
        given = order.tolist()
        self.levels = [levels[c] for c in given]
        self.ids = list(range(1, len(given) + 1)) if ids is None else [ids[c] for c in given]

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def strengths(self) -> list[Fraction]:
        exact = {level: Fraction(*level) * self.graph.unit for level in set(self.levels)}
        return [exact[level] for level in self.levels]

    @cached_property
    def head(self) -> list[int]:
        """Where each cluster's chain of largest children starts."""
        head = list(range(len(self)))
        for c in range(1, len(self)):
            if self.parent[c] == c - 1:
                head[c] = head[c - 1]
        return head

    @cached_property
    def by_home(self) -> tuple[Array, list[int]]:
        """The nodes sorted by home, and where each cluster's start."""
        nodes = np.argsort(self.home, kind="stable")
        return nodes, np.searchsorted(self.home[nodes], np.arange(len(self) + 1)).tolist()

    @cached_property
    def _spelling(self) -> Spelling:
        return Spelling(self.graph.index)

    def spell(self, name: Hashable) -> Hashable:
        return self._spelling(name)

    def tree(self) -> "Snapshot":
        return self

    def cluster(self, c: int) -> Cluster:
        return Cluster(self, c, self.ids[c], self.strengths[c], self.size[c])

    def members_of(self, key: int) -> list[Hashable]:
        return self._names_in(key, self.end[key])

    def direct_members(self, c: int) -> list[Hashable]:
        """Return the members that are in no child."""
        return self._names_in(c, c + 1)

    def _names_in(self, start: int, stop: int) -> list[Hashable]:
        nodes, first = self.by_home
        return [self.graph.names[node] for node in nodes[first[start] : first[stop]].tolist()]

    def parent_of(self, key: int) -> Cluster | None:
        return self.cluster(self.parent[key]) if key else None

    def children_of(self, key: int) -> list[Cluster]:
        return largest_first([self.cluster(c) for c in self.children(key)])

    def children(self, c: int) -> list[int]:
        found, child = [], c + 1
        while child < self.end[c]:
            found.append(child)
            child = self.end[child]
        return found

    def cut(self, threshold: Fraction) -> list[int]:
        """Return the numbers of the clusters at a threshold, largest first."""
        found, c = [], 0
        while c < len(self):
            if self.strengths[c] > threshold:
                found.append(c)
                c = self.end[c]
            else:
                c += 1
        return sorted(found, key=lambda c: (-self.size[c], self.ids[c]))

    def critical_values(self) -> list[Fraction]:
        return sorted(set(self.strengths))

    def root(self) -> Cluster | None:
        return self.cluster(0) if len(self) else None

    def clusters(self, threshold: Fraction) -> list[Cluster]:
        return [self.cluster(c) for c in self.cut(threshold)]

    def home_of(self, name: Hashable) -> int:
        node = self.graph.index.get(name)
        return NONE if node is None else int(self.home[node])

    def cluster_of(self, name: Hashable, threshold: Fraction) -> Cluster | None:
        found, c = NONE, self.home_of(name)
        while c != NONE and self.strengths[c] > threshold:
            found = bisect_right(self.strengths, threshold, self.head[c], c)
            c = self.parent[found]
        return None if found == NONE else self.cluster(found)

    def level(self, a: Hashable, b: Hashable) -> Fraction:
        x, y = sorted((self.home_of(a), self.home_of(b)))
        if x == NONE:
            return Fraction(0)
        while self.head[x] != self.head[y]:
            x, y = sorted((x, self.parent[self.head[y]]))
        return self.strengths[x]

    def weight(self, a: Hashable, b: Hashable) -> Fraction:
        return self.graph.weight_between(a, b)

    def common_clusters(self, u: Array, v: Array) -> Array:
        """Return, for pairs of nodes, the smallest cluster that holds both."""
        head, parent = np.array(self.head, np.int32), np.array(self.parent, np.int32)
        low, high = np.minimum(self.home[u], self.home[v]), np.maximum(self.home[u], self.home[v])
        while len(apart := np.flatnonzero(head[low] != head[high])):
            above = parent[head[high[apart]]]
            low[apart], high[apart] = np.minimum(low[apart], above), np.maximum(low[apart], above)
        return np.asarray(low)


def _preorder(home: Array, parent: Array) -> tuple[Array, Array, Array]:
    """Return each cluster's place, and the numbers of nodes and of clusters in its subtree.

    Siblings go by size and then by their first node. Sums along the tree take a round for each
    doubling of the depth, by pointer jumping.
    """
    count = len(parent)
    if not count:
        return parent, parent, parent
    size, span = np.bincount(home, minlength=count), np.ones(count, np.int64)
    first_node = np.full(count, len(home))
    np.minimum.at(first_node, home, np.arange(len(home)))
    jumps = list(_jumps(parent))
    for below, above in jumps:
        np.add.at(size, above, size[below])
        np.add.at(span, above, span[below])
        np.minimum.at(first_node, above, first_node[below])
    order = np.lexsort((first_node, -size, parent))
    before, family = span[order].cumsum() - span[order], parent[order]
    place = np.empty(count, np.int64)  # at first counted from the parent's
    place[order] = before - before[family.searchsorted(family)] + (family != NONE)
    for below, above in jumps:
        place[below] += place[above]
    return place, size, span


def _jumps(parent: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the clusters that have an ancestor 1, 2, 4, ... levels up, and those ancestors."""
    ancestor = np.append(parent, NONE)
    for _ in range(len(parent).bit_length()):
        if not len(below := (ancestor != NONE).nonzero()[0]):
            return
        yield below, ancestor[below]
        ancestor = ancestor[ancestor]
