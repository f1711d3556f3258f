"""Queries on a live graph, with the same meaning as those on a snapshot."""

import logging
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cached_property

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.errors import show
from infoflow.engine.live.graph import LiveGraph, snapshot_of
from infoflow.engine.model.cluster import Cluster, largest_first
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.model.spelling import Speller, twin
from infoflow.engine.tree.image import tree_image
from infoflow.engine.tree.lookup import (
    describe_pair,
    highest_above,
    list_child_clusters,
    list_members,
)
from infoflow.engine.tree.state import CLUSTER, NO_ID, TOP

log = logging.getLogger("infoflow")

# Floats only narrow the candidates, with this margin; fractions then decide.
_MARGIN = 1e-9


class LiveView:
    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self._speller = Speller()
        self._kinds: set[type] = set()  # of all ids so far, which spares a query a scan of them

    def note(self, names: list[Hashable]) -> None:
        """Learn the kinds of id in an applied batch. The caller holds the lock."""
        if self._kinds.issuperset(map(type, names)):
            return
        slots = self._graph.slots
        new = [name for name in names if type(name) not in self._kinds]
        self._kinds.update(type(name) for name in new if name in slots)
        for name in new:
            if twin(name) in slots:
                log.warning(
                    "an update names %s, which is not the node %s; give all ids one type",
                    show(name),
                    show(twin(name)),
                )
                break

    def spell(self, name: Hashable) -> Hashable:
        with self._graph.lock:
            slots = self._graph.slots
            return name if name in slots else self._speller(name, slots, self._kinds)

    def tree(self) -> Snapshot:
        """Return the whole hierarchy, without its edges."""
        graph = self._graph
        with graph.lock:
            tree, nodes = tree_image(graph.used_items())
            names, unit = graph.names[nodes].tolist(), graph.unit
        return snapshot_of(tree, Graph.edgeless(names, unit))

    def level(self, a: Hashable, b: Hashable) -> Fraction:
        with self._graph.lock:
            p, q, _ = self._pair(a, b)
            return Fraction(p, q) * self._graph.unit

    def weight(self, a: Hashable, b: Hashable) -> Fraction:
        with self._graph.lock:
            return self._pair(a, b)[2] * self._graph.unit

    def _pair(self, a: Hashable, b: Hashable) -> tuple[int, int, int]:
        u, v = self._graph.slots.get(a), self._graph.slots.get(b)
        return (0, 1, 0) if u is None or v is None else describe_pair(self._graph.state, u, v)

    def critical_values(self) -> list[Fraction]:
        with self._graph.lock:
            items, unit = self._graph.used_items(), self._graph.unit
            levels = set(items[["p", "q"]][_published(items)].tolist())
        return sorted(Fraction(p, q) * unit for p, q in levels)

    def root(self) -> Cluster | None:
        return next(iter(self.clusters(Fraction(-1))), None)

    def clusters(self, threshold: Fraction) -> list[Cluster]:
        with self._graph.lock:
            items, version = self._graph.used_items(), _Version(self._graph, self.spell)
            slots = _published(items)
            above = items["parent"][slots]
            rough = self._roughly(threshold)
            near = items["p"][slots] >= rough * (1 - _MARGIN) * items["q"][slots]
            near &= (
                (above == NONE)
                | (above == TOP)
                | (items["p"][above] <= rough * (1 + _MARGIN) * items["q"][above])
            )
            found = [version.cluster(slot) for slot in slots[near].tolist()]
            return largest_first(
                [c for c in found if c.strength > threshold and not _above(c.parent, threshold)]
            )

    def cluster_of(self, name: Hashable, threshold: Fraction) -> Cluster | None:
        with self._graph.lock:
            if name not in self._graph.slots:
                return None
            node, version = self._graph.slots[name], _Version(self._graph, self.spell)
            rough = self._roughly(threshold) * (1 + _MARGIN)
            slot = highest_above(self._graph.state.items, node, rough)
            found = None if slot == node else version.cluster(slot)
            parent = version.parent_of(slot)
            while parent is not None and parent.strength > threshold:
                found, parent = parent, parent.parent
            return found

    def _roughly(self, threshold: Fraction) -> float:
        return float(min(max(threshold / self._graph.unit, Fraction(0)), Fraction(2**63)))


def _published(items: Array) -> Array:
    return np.flatnonzero((items["kind"] == CLUSTER) & (items["id"] != NO_ID))


def _above(cluster: Cluster | None, threshold: Fraction) -> bool:
    return cluster is not None and cluster.strength > threshold


class _Version:
    """The source of the clusters of one query. Keys are items; it reads the past once it must."""

    def __init__(self, graph: LiveGraph, spell: Callable[[Hashable], Hashable]) -> None:
        self._graph, self._spell = graph, spell
        self._moment, self._unit = graph.history.now(), graph.unit

    def spell(self, name: Hashable) -> Hashable:
        with self._graph.lock:
            return self._spell(name) if self._moment.is_current() else self._past[0].spell(name)

    def cluster(self, slot: int) -> Cluster:
        p, q, id, size = self._graph.state.items[["p", "q", "id", "size"]].item(slot)
        return Cluster(self, slot, id, Fraction(p, q) * self._graph.unit, size)

    def members_of(self, key: int) -> list[Hashable]:
        with self._graph.lock:
            if not self._moment.is_current():
                return self._past[0].members_of(self._past[1][key])
            slots = list_members(self._graph.state.items, key).tolist()
            return [self._graph.names[slot] for slot in slots]

    def parent_of(self, key: int) -> Cluster | None:
        with self._graph.lock:
            if not self._moment.is_current():
                return self._past[0].parent_of(self._past[1][key])
            items = self._graph.state.items
            parent = int(items["parent"][key])
            return None if parent == NONE or items["id"][parent] == NO_ID else self.cluster(parent)

    def children_of(self, key: int) -> list[Cluster]:
        with self._graph.lock:
            if not self._moment.is_current():
                return self._past[0].children_of(self._past[1][key])
            slots = list_child_clusters(self._graph.state.items, key).tolist()
            return largest_first([self.cluster(slot) for slot in slots])

    @cached_property
    def _past(self) -> tuple[Snapshot, dict[int, int]]:
        """The hierarchy as it was, and each item's number in it."""
        items, names = self._moment.recall(self._graph.used_items(), self._graph.names)
        tree, nodes = tree_image(items)
        graph = Graph.edgeless([names[slot] for slot in nodes.tolist()], self._unit)
        snapshot = snapshot_of(tree, graph)
        number = {id: c for c, id in enumerate(snapshot.ids)}
        return snapshot, {x: number[items["id"][x]] for x in _published(items).tolist()}
