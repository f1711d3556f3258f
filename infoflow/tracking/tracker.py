"""The tracker: it follows an engine's batches, and adds events to their changes."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.events import Happening, News
from infoflow.engine.tree.image import EdgeImage
from infoflow.engine.tree.state import NODE
from infoflow.rings.ring import Ring
from infoflow.tracking.groups.image import image_of, load_image
from infoflow.tracking.groups.narration import Narrator
from infoflow.tracking.groups.regroup import regroup
from infoflow.tracking.groups.state import new_partition, with_capacity
from infoflow.tracking.network import AMOUNT, U, V, edges_of, edit, extended, new_network
from infoflow.tracking.rings.watch import Watch

_MICROSECONDS = 1_000_000


class Tracker:
    """Call it under the graph's lock. Groups and rings draw their ids from one counter."""

    def __init__(self, graph: LiveGraph, next_id: int = 1) -> None:
        """Start from a graph without edges, or else `load` next."""
        self._graph, self.next_id = graph, next_id
        self._untold: list[Happening] = []
        self._clear()

    @property
    def rings(self) -> Sequence[Ring]:
        """The current rings, best first. The sequence is replaced, and never changed."""
        return self._watch.rings

    @property
    def has_untold(self) -> bool:
        """Whether `rescale` has left events for the next batch."""
        return bool(self._untold)

    def _clear(self) -> None:
        self._network, self._partition = new_network(), new_partition()
        # By item. Unlike the graph's, it still has the names of the nodes that have just left.
        self._names = np.empty(0, object)
        self._narrator = Narrator({}, self._new_id)
        self._watch = Watch(self._graph, self._new_id)

    def follow(self, changes: Changes, pairs: Array, amounts: Array, are_steps: bool) -> None:
        """Take the weights, or their steps, of the distinct pairs that a batch has touched."""
        edits = self._edit(pairs >> 32, pairs & 0xFFFFFFFF, amounts, are_steps)
        time = None if changes._time is None else changes._time / _MICROSECONDS
        changes._news, self._untold = News(time, self._untold + self._track(edits)), []

    def _edit(self, u: Array, v: Array, amounts: Array, are_steps: bool) -> Array:
        items = self._graph.state.items
        if len(items) > len(self._names):
            nodes = extended(self._network.nodes, len(items))
            self._network = self._network._replace(nodes=nodes)
            self._partition = with_capacity(self._partition, len(items))
            self._names = extended(self._names, len(items))
            self._watch.make_room(len(items))
        edits = np.empty((len(u), 5), np.int64)
        edits[:, U], edits[:, V], edits[:, AMOUNT] = u, v, amounts
        self._network = edit(self._network, items, edits, are_steps)
        return edits

    def _track(self, edits: Array) -> list[Happening]:
        return self._regroup(edits) + self._watch.follow(self._network, edits)

    def _regroup(self, edits: Array) -> list[Happening]:
        rows = regroup(self._network, self._partition, edits)
        if not len(rows):
            return []
        here = rows[self._partition.group_of[rows[:, 0]] >= 0, 0]
        self._names[here] = self._graph.names[here]
        return self._narrator.narrate(self._partition.groups, rows, self._names)

    def _new_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def labels(self) -> dict[Any, int]:
        """Return the id of each node's group. A node in none is left out."""
        nodes = self._nodes()
        ids = self._partition.groups["id"][self._partition.group_of[nodes]]
        return dict(zip(self._names[nodes[ids > 0]], ids[ids > 0].tolist(), strict=True))

    def _nodes(self) -> Array:
        """Return the items of the nodes by number, which is the order of an image's names."""
        nodes = np.flatnonzero(self._network.nodes["count"])
        return np.asarray(nodes[np.argsort(self._network.nodes["number"][nodes])])

    def save(self) -> dict[str, Any]:
        """Return all but the edges, as MessagePack can hold it."""
        nodes = self._nodes()
        return {"groups": image_of(self._partition, nodes), "rings": self._watch.save(nodes)}

    def load(self, edges: Iterable[EdgeImage], saved: dict[str, Any] | None) -> None:
        """Take the graph's edges. Without a saved state, find everything anew, with no events."""
        self._clear()
        items = self._graph.used_items()
        nodes = np.flatnonzero(items["kind"] == NODE)
        nodes = nodes[np.argsort(items["id"][nodes])]
        u, v, weight, _ = map(np.concatenate, zip(EdgeImage.empty(), *edges, strict=True))
        edits = self._edit(nodes[u], nodes[v], weight, False)
        self._names[nodes] = self._graph.names[nodes]
        if saved is None:
            self._track(edits)
            return
        load_image(self._network, self._partition, nodes, saved["groups"])
        groups = self._partition.groups
        sizes = dict(groups[groups["id"] > 0][["id", "size"]].tolist())
        self._narrator = Narrator(sizes, self._new_id)
        self._watch.load(self._network, nodes, saved["rings"])

    def renumber(self) -> None:
        """Follow a graph that has given its nodes other items."""
        place = np.empty(len(self._names), np.int32)
        nodes = self._nodes()
        place[nodes] = np.arange(len(nodes))
        u, v, weight = edges_of(self._network)
        self.load([EdgeImage(place[u], place[v], weight, weight)], self.save())

    def rescale(self, ratio: Fraction) -> None:
        """Follow a graph that has been loaded with its weights multiplied, ahead of a batch."""
        self.renumber()
        u, v, weight = edges_of(self._network)
        weight = weight // ratio.denominator * ratio.numerator
        self._untold += self._track(self._edit(u, v, weight, False))
