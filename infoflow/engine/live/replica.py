"""What readers see: a copy of the last published version, which no repair ever touches."""

import threading
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.live.graph import LiveGraph, snapshot_of
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.model.weights import Weights
from infoflow.engine.tree.image import tree_image
from infoflow.engine.tree.state import NO_ID, State

_SHOWN = record(parent="i4", size="i4", id="i8", p="i8", q="i4", kind="i1")
_FIELDS = list(_SHOWN.names or ())

EdgeReader: TypeAlias = Callable[[slice], tuple[Array, Array, Array]]
"""Gives the ends and weights of a stretch of the sorted edges."""


class Status(NamedTuple):
    version: int
    nodes: int
    edges: int


class Link(NamedTuple):
    """One cluster of a node's chain."""

    id: int
    parent: int | None
    strength: Fraction
    size: int


class Replica:
    """The writer calls `follow` after each batch. Any thread may call the rest."""

    _followed: State
    _items: Array
    _slots: dict[Hashable, int]
    _weights: Weights
    _status: Status
    _unit: Fraction

    def __init__(self, graph: LiveGraph, elsewhere: Weights | None = None) -> None:
        """`elsewhere` has the weights of a graph that does not hold its own edges."""
        self._graph, self._elsewhere = graph, elsewhere
        self._lock = threading.Lock()
        self._tree: tuple[Status, Snapshot] | None = None
        self.copy_all()

    def follow(self, changes: Changes) -> None:
        """Publish the batch just applied, at a cost that follows what it touched."""
        graph, state = self._graph, self._graph.state
        if state is not self._followed:
            # The arrays were reallocated, which has cost as much and is as rare.
            self.copy_all()
            return
        touched = state.journal["item"][: graph.meta["journaled"]]
        items = state.items.take(touched)[_FIELDS].astype(_SHOWN)
        edges = state.edges.take(state.staged[: graph.meta["staged"]])
        weights = self._weights.updated(edges["pair"].copy(), edges["weight"].copy())
        with self._lock:
            self._items.put(touched, items)
            for name in changes._moved_nodes():
                if (slot := graph.slots.get(name)) is None:
                    del self._slots[name]
                else:
                    self._slots[name] = slot
            self._weights, self._status, self._tree = weights, self._status_now(), None
            self._unit = graph.unit

    def copy_all(self) -> None:
        graph = self._graph
        items = np.zeros(len(graph.state.items), _SHOWN)
        items[: graph.meta["used_items"]] = graph.used_items()[_FIELDS]
        edges = graph.state.edges[: graph.meta["used_edges"]]
        live = edges["weight"] > 0
        weights = Weights().updated(edges["pair"][live], edges["weight"][live])
        slots = graph.slots.copy()
        with self._lock:
            self._items, self._slots, self._weights = items, slots, self._elsewhere or weights
            self._followed, self._unit = graph.state, graph.unit
            self._status, self._tree = self._status_now(), None

    def _status_now(self) -> Status:
        return Status(self._graph.version, len(self._graph.slots), int(self._graph.meta["edges"]))

    def _is_current(self) -> bool:
        return self._followed is self._graph.state and self._status.version == self._graph.version

    def status(self) -> Status:
        return self._status

    def chain(self, name: Hashable) -> tuple[int, list[Link]]:
        """Return the version, and the clusters that hold a node, innermost first."""
        with self._lock:
            version, unit, rows = self._status.version, self._unit, []
            x = self._items.item(self._slots[name])[0] if name in self._slots else NONE
            while x != NONE:
                rows.append(self._items.item(x))
                x = rows[-1][0]
        rows = [row for row in rows if row[2] != NO_ID]
        parents = [*(row[2] for row in rows[1:]), None]
        return version, [
            Link(id, parent, _exact(p, q, unit), size)
            for (_, size, id, p, q, _), parent in zip(rows, parents, strict=False)
        ]

    def pair(self, a: Hashable, b: Hashable) -> tuple[int, Fraction, Fraction | None]:
        """Return the version, and the level and the weight of two nodes."""
        version, level, weigh = self._level(a, b)
        return version, level, weigh()

    def _level(self, a: Hashable, b: Hashable) -> tuple[int, Fraction, Callable[[], Fraction]]:
        with self._lock:
            if a not in self._slots or b not in self._slots:
                return self._status.version, Fraction(0), lambda: Fraction(0)
            u, v = self._slots[a], self._slots[b]
            p, q = self._items.item(_common_cluster(self._items, u, v))[3:5]
            weights, unit = self._weights, self._unit
            return self._status.version, _exact(p, q, unit), lambda: weights.of(u, v) * unit

    def tree(self) -> tuple[Status, Snapshot]:
        """Return the whole hierarchy, without its edges."""
        found = self._tree or self._snapshot(with_edges=False)
        with self._lock:
            if found[0] is self._status:
                self._tree = found
        return found

    def graph(self) -> tuple[Status, Snapshot]:
        """Return the whole hierarchy, with its edges."""
        return self._snapshot(with_edges=True)

    def edges(self) -> tuple[Status, Snapshot, EdgeReader]:
        """Return the whole hierarchy, and what reads its edges, wherever they are."""
        status, tree = self.graph()
        graph = tree.graph
        return status, tree, lambda part: (graph.u[part], graph.v[part], graph.weight[part])

    def _snapshot(self, with_edges: bool) -> tuple[Status, Snapshot]:
        with self._lock:
            status, weights, unit = self._status, self._weights, self._unit
            items, slots = self._items.copy(), self._slots.copy()
        tree, nodes = tree_image(items)
        name_of = {slot: name for name, slot in slots.items()}
        graph = Graph.edgeless([name_of[slot] for slot in nodes.tolist()], unit)
        if with_edges:
            position = np.empty(len(items), np.int32)
            position[nodes] = np.arange(len(nodes))
            pairs, weight = weights.all()
            u, v = position[pairs >> 32], position[pairs & 0xFFFFFFFF]
            graph = Graph.from_rows(graph.names, u, v, weight, graph.unit)
        return status, snapshot_of(tree, graph)


def _exact(p: int, q: int, unit: Fraction) -> Fraction:
    return Fraction(p * unit.numerator, q * unit.denominator)


def _common_cluster(items: Array, u: int, v: int) -> int:
    parent, size = items["parent"].item, items["size"].item
    x, y = parent(u), parent(v)
    while x != y:
        # Only the top can be as small as its child, and it is never the one to climb.
        if parent(y) == NONE or (parent(x) != NONE and size(x) < size(y)):
            x = parent(x)
        else:
            y = parent(y)
    return int(x)
