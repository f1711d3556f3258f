"""The hierarchy of a weighted hypergraph, by maximum flows.

The entropy of a node set is the weight of the hyperedges that touch it. So a partition costs each
hyperedge's weight once for every block it touches beyond the first.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.errors import InputError
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot

MAX_HYPEREDGES = 5_000
MAX_MEMBERSHIPS = 25_000

_Edges: TypeAlias = dict[frozenset[int], int]
_Arc: TypeAlias = tuple[int, int]
"""A hyperedge, and the block to take some of it from, or _SPARE."""
_SPARE = -1


@dataclass(frozen=True)
class Hypergraph:
    """Each hyperedge has two or more nodes, and weighs a positive number of units."""

    names: Sequence[Hashable]
    edges: _Edges
    unit: Fraction

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[Sequence[Hashable], Fraction]]) -> "Hypergraph":
        """Add up the rows with the same members. Stop reading as soon as there are too many."""
        index: dict[Hashable, int] = {}
        weights: dict[frozenset[int], Fraction] = {}
        memberships = 0
        for members, weight in rows:
            edge = frozenset(index.setdefault(name, len(index)) for name in members)
            memberships += 0 if edge in weights else len(edge)
            weights[edge] = weights.get(edge, 0) + weight
            _check_size(len(weights), memberships)
        scale = math.lcm(*(weight.denominator for weight in weights.values()))
        edges = {edge: int(weight * scale) for edge, weight in weights.items()}
        return cls(list(index), edges, Fraction(1, scale))

    def solve(self, names: Sequence[Hashable] | None = None) -> Snapshot:
        """Return the hierarchy of all nodes, or of these, who see their part of each hyperedge."""
        names = self.names if names is None else names
        index = {name: node for node, name in enumerate(self.names)}
        edges = _rename(self.edges, {index[name]: node for node, name in enumerate(names)})
        parent, levels = _tree(len(names), edges)
        home = np.array(parent[: len(names)], np.int32)
        return Snapshot(Graph.edgeless(names, self.unit), home, parent[len(names) :], levels)


def _check_size(hyperedges: int, memberships: int) -> None:
    if hyperedges > MAX_HYPEREDGES:
        limit = f"{MAX_HYPEREDGES:,} distinct hyperedges"
    elif memberships > MAX_MEMBERSHIPS:
        limit = f"{MAX_MEMBERSHIPS:,} members, summed over the distinct hyperedges"
    else:
        return
    raise InputError(
        f"over the limit of {limit}; the faster way is to turn each hyperedge into pairs and "
        "cluster that graph, with `infoflow cluster` or infoflow.cluster (strengths will differ)"
    )


def _rename(edges: _Edges, new: Mapping[int, int]) -> _Edges:
    """Contract the nodes that get one name, and leave out those that get none."""
    renamed: Counter[frozenset[int]] = Counter()
    for edge, weight in edges.items():
        members = frozenset(new[node] for node in edge if node in new)
        if len(members) > 1:
            renamed[members] += weight
    return renamed


def _tree(count: int, edges: _Edges) -> tuple[list[int], list[tuple[int, int]]]:
    """Return the parent of each node and then of each cluster, and the clusters' strengths.

    A problem is split at the threshold where its singletons tie with the whole. If no cluster is
    stronger, that is its strength. Otherwise each such cluster is a problem, and so is what remains
    once they are contracted; there cluster c is the vertex count + c.
    """
    if count < 2:
        return [NONE] * count, []
    parent = [NONE] * (count + 1)
    strengths: dict[int, Fraction] = {}
    problems = [(0, list(range(count)), edges)]
    while problems:
        cluster, vertices, edges = problems.pop()
        cost = sum(weight * (len(edge) - 1) for edge, weight in edges.items())
        threshold = Fraction(cost, len(vertices) - 1)
        blocks = _clusters_at(threshold, edges)
        if not blocks:
            strengths[cluster] = threshold
            for vertex in vertices:
                parent[vertex] = cluster
            continue
        merged = {vertex: vertex for vertex in vertices}
        for block, inside in zip(blocks, _restrictions(edges, blocks), strict=True):
            problems.append((len(parent) - count, block, inside))
            merged.update(dict.fromkeys(block, len(parent)))
            parent.append(NONE)
        problems.append((cluster, list(set(merged.values())), _rename(edges, merged)))
    return parent, [strengths[c].as_integer_ratio() for c in range(len(strengths))]


def _restrictions(edges: _Edges, blocks: list[list[int]]) -> list[_Edges]:
    """Return each block's own hypergraph, in one pass."""
    block_of = {vertex: b for b, block in enumerate(blocks) for vertex in block}
    inside: list[_Edges] = [Counter() for _ in blocks]
    for edge, weight in edges.items():
        parts: dict[int, list[int]] = {}
        for vertex in edge:
            if vertex in block_of:
                parts.setdefault(block_of[vertex], []).append(vertex)
        for b, part in parts.items():
            if len(part) > 1:
                inside[b][frozenset(part)] += weight
    return inside


def _clusters_at(threshold: Fraction, edges: _Edges) -> list[list[int]]:
    """Return the maximal sets of strength above the threshold, adding a vertex at a time."""
    flow = _Flow(edges, threshold.denominator)
    degree = {v: sum(flow.weight[e] for e in touched) for v, touched in flow.touched.items()}
    blocks: dict[int, list[int]] = {}
    for vertex in sorted(degree, key=degree.__getitem__):
        # A vertex whose whole entropy is within the threshold is in no cluster.
        if degree[vertex] > threshold.numerator:
            others = flow.fill(vertex)
            blocks[vertex] = [vertex, *(v for other in others for v in blocks.pop(other))]
            flow.merge(vertex, others)
            flow.release(vertex, threshold.numerator)
    return [block for block in blocks.values() if len(block) > 1]


class _Flow:
    """Weight flows from the hyperedges to the blocks that they touch.

    Invariant: any set of blocks that hold something holds at most its entropy less the threshold.
    A new vertex draws all it can while the others keep their totals. The source side of the
    smallest minimum cut is then its block, which restores the invariant by releasing the threshold.
    """

    def __init__(self, edges: _Edges, scale: int) -> None:
        self.weight = [weight * scale for weight in edges.values()]
        self.held = [{_SPARE: weight} for weight in self.weight]  # positive amounts only
        self.ends = [len(edge) for edge in edges]  # how many blocks each hyperedge touches
        self.touched: dict[int, list[int]] = {}
        for e, edge in enumerate(edges):
            for vertex in edge:
                self.touched.setdefault(vertex, []).append(e)

    def fill(self, root: int) -> list[int]:
        """Send a maximum flow to the root. Return the other blocks that it can still reach."""
        while True:
            arcs, found = self._search(root)
            if not found:
                return [block for block in arcs if block != root]
            self._augment(root, arcs)

    def _search(self, root: int) -> tuple[dict[int, list[_Arc]], bool]:
        """Collect arcs breadth first, up to the first layer with spare weight, if there is one."""
        arcs: dict[int, list[_Arc]] = {}
        seen: set[int] = set()
        layer = [root]
        while layer:
            arcs.update((block, []) for block in layer)
            beyond: set[int] = set()
            for block in layer:
                for e in self.touched[block]:
                    if e not in seen:
                        seen.add(e)
                        for holder in self.held[e]:
                            if holder not in arcs:
                                arcs[block].append((e, holder))
                                beyond.add(holder)
            if _SPARE in beyond:
                return arcs, True
            layer = list(beyond)
        return arcs, False

    def _augment(self, root: int, arcs: dict[int, list[_Arc]]) -> None:
        """Use up the paths along these arcs. Each block on a path follows its last arc."""
        path = [root]
        while arcs[root]:
            block = path[-1]
            if block == _SPARE:
                steps = [(taker, *arcs[taker][-1]) for taker in path[:-1]]
                amount = min(self.held[e][giver] for _, e, giver in steps)
                for taker, e, giver in steps:
                    self._move(e, giver, taker, amount)
                path = [root]
            elif not arcs.get(block):
                path.pop()
                arcs[path[-1]].pop()
            else:
                e, holder = arcs[block][-1]
                if holder in self.held[e]:
                    path.append(holder)
                else:
                    arcs[block].pop()

    def _move(self, e: int, giver: int, taker: int, amount: int) -> None:
        held = self.held[e]
        held[taker] = held.get(taker, 0) + amount
        held[giver] -= amount
        if not held[giver]:
            del held[giver]

    def merge(self, root: int, others: list[int]) -> None:
        """Contract blocks that hold all they touch. Hyperedges inside the result tie nothing."""
        touches = Counter(e for block in (root, *others) for e in self.touched.pop(block))
        for e, times in touches.items():
            self.held[e] = {root: self.weight[e]}
            self.ends[e] -= times - 1
        self.touched[root] = [e for e in touches if self.ends[e] > 1]

    def release(self, root: int, amount: int) -> None:
        """Give weight back. A block left with none is never reached again, so it is complete."""
        for e in self.touched[root]:
            if part := min(amount, self.weight[e]):
                self._move(e, root, _SPARE, part)
                amount -= part
