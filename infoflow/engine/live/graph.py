"""The live graph: named nodes over the compiled state, and the memory it takes."""

import threading
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import MOVED, WEIGHT
from infoflow.engine.live.batch import apply_batch
from infoflow.engine.live.history import History, Undo
from infoflow.engine.model.changes import Changes, Report
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.repair.staging import NEGATIVE, NO_CAPACITY, OVERFLOW
from infoflow.engine.tree.capacity import grown, state_for
from infoflow.engine.tree.image import (
    EdgeImage,
    TreeImage,
    edge_image,
    load_image,
    tree_image,
)
from infoflow.engine.tree.state import NO_ID

CAUSES = {
    NEGATIVE: "the edge's weight would become negative",
    OVERFLOW: "the total weight would overflow 2**62 units; choose a coarser resolution",
}

_KEPT = "scanned", "cold_work", "cold_solves", "warm", "may_solve_cold"


class Image(NamedTuple):
    names: list[Hashable]
    tree: TreeImage
    edges: EdgeImage
    version: int
    next_id: int
    next_number: int


class LiveGraph:
    """Kernels run without the GIL, so every use must hold `lock`."""

    def __init__(self, unit: Fraction, is_bare: bool = False) -> None:
        self.unit = unit
        self.lock = threading.RLock()
        self.state = state_for(0, 0, is_bare)
        self.meta = self.state.meta[0]
        self.slots: dict[Hashable, int] = {}
        self.names: Array = np.empty(0, object)  # by item; None for all but the nodes
        self.version = 0
        self.history = History()
        self._next_number = 0

    def refer(self, names: Sequence[Hashable], arrivals: dict[Hashable, int]) -> list[Any]:
        """Translate names for a batch's rows, noting those that are new in `arrivals`."""
        found = list(map(self.slots.get, names))
        if None in found:
            for i, name in enumerate(names):
                if found[i] is None:
                    found[i] = ~arrivals.setdefault(name, len(arrivals))
        return found

    def apply(self, rows: Array, arrivals: list[Hashable]) -> Changes:
        """Apply rows as rows.py describes them, whole or not at all."""
        if self.meta["version"] != self.version:
            raise RuntimeError("an earlier update was interrupted; this engine cannot be used")
        verdict, culprit, report = apply_batch(self.state, rows, len(arrivals))
        if verdict == NO_CAPACITY:
            self.grow(len(arrivals), int(np.count_nonzero(rows[:, WEIGHT] > 0)))
            verdict, culprit, report = apply_batch(self.state, rows, len(arrivals))
        if verdict in CAUSES:
            raise InputError(CAUSES[verdict], culprit)
        return self.conclude(report, arrivals)

    def conclude(self, report: Array, arrivals: list[Hashable]) -> Changes:
        """Follow a batch that the kernels have finished."""
        names, departed = self._rename(report[report[:, 0] == MOVED], arrivals)
        self.version += 1
        if self.history.is_watched():
            journal = self.state.journal[: self.meta["journaled"]].copy()
            self.history.record(Undo(journal, departed), self.used_items(), self.names)
        return Changes(self.version, self.unit, Report(report, names))

    def _rename(self, moves: Array, arrivals: list[Hashable]) -> tuple[Array, dict[int, Hashable]]:
        """Follow the nodes that came and went. Return the movers' names, and those that went."""
        if arrivals:
            if len(self.names) < len(self.state.items):
                more = np.empty(len(self.state.items) - len(self.names), object)
                self.names = np.concatenate([self.names, more])
            slots, numbers = moves[moves[:, 3] >= self._next_number].T[1::2]
            came = self.names[slots] = _objects(arrivals)[numbers - self._next_number]
            self.slots.update(zip(came, slots.tolist(), strict=True))
            self._next_number += len(arrivals)
        names, departed = self.names[moves[:, 1]], {}
        for slot in moves[moves[:, 2] == NO_ID, 1].tolist() if len(moves) else ():
            departed[slot], self.names[slot] = self.names[slot], None
            del self.slots[departed[slot]]
        return names, departed

    def skip_to(self, version: int) -> None:
        """Let the last batch stand for several, of which this is the last."""
        self.meta["version"] = self.version = version

    def used_items(self) -> Array:
        return self.state.items[: self.meta["used_items"]]

    def grow(self, nodes: int, edges: int) -> None:
        """Move into arrays with capacity for so many more nodes and edges."""
        self.state = grown(self.state, nodes, edges)

    def compact(self) -> Array:
        """Move into arrays that just fit. Return the new item for each old item of a node."""
        moved = np.full(self.meta["used_items"], NONE, np.int32)
        old = dict(self.slots)
        self.load(self.image())
        moved[list(old.values())] = [self.slots[name] for name in old]
        return moved

    def places_of(self, names: list[Hashable]) -> Array:
        """Return, for the item of each of these nodes, its place among them."""
        place = np.full(self.meta["used_items"], NONE, np.int32)
        place[list(map(self.slots.__getitem__, names))] = np.arange(len(names))
        return place

    def image(self) -> Image:
        tree, nodes = tree_image(self.used_items())
        names = self.names[nodes].tolist()
        edges = edge_image(self.state, nodes)
        return Image(names, tree, edges, self.version, int(self.meta["next_id"]), self._next_number)

    def load(self, image: Image) -> None:
        """Take over an image, preflows and ids included."""
        state = state_for(len(image.names), len(image.edges.u), self.meta["is_bare"])
        load_image(state, image.tree, image.edges)
        meta = state.meta[0]
        for field in ("version", "next_id", "next_number"):
            meta[field] = getattr(image, field)
        for field in _KEPT:
            meta[field] = self.meta[field]
        self.history.freeze(self.used_items(), self.names)
        self.state, self.meta = state, meta
        clusters = len(image.tree.parent)
        self.names = np.concatenate([np.empty(clusters, object), _objects(image.names)])
        self.slots = dict(zip(image.names, range(clusters, len(self.names)), strict=True))
        self.version, self._next_number = image.version, image.next_number

    def snapshot(self) -> Snapshot:
        names, tree, edges, *_ = self.image()
        return snapshot_of(tree, Graph.from_rows(names, edges.u, edges.v, edges.weight, self.unit))


def _objects(names: Sequence[Hashable]) -> Array:
    """`np.array` would unpack names that are tuples."""
    return np.fromiter(names, object, len(names))


def snapshot_of(tree: TreeImage, graph: Graph) -> Snapshot:
    skip = int(tree.id[0] == NO_ID)  # the top is no cluster while the graph is connected
    levels = list(zip(tree.p[skip:].tolist(), tree.q[skip:].tolist(), strict=True))
    parent = (tree.parent[skip:] - skip).tolist()
    return Snapshot(graph, tree.home - skip, parent, levels, tree.id[skip:].tolist())
