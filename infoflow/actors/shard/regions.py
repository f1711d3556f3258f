"""The regions of one shard: separate components of one engine state, with their preflows."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST, hole_of
from infoflow.actors.protocol.messages import (
    Carve,
    Cut,
    Edges,
    Forest,
    Lift,
    Lower,
    Relocate,
    Shipment,
)
from infoflow.actors.shard import reports, shipments, transplant
from infoflow.actors.shard.directory import address, covering, follow_batch, new_directory
from infoflow.engine.base.arrays import NONE, Array, distinct
from infoflow.engine.live.batch import apply_batch
from infoflow.engine.repair.staging import ACCEPTED
from infoflow.engine.tree.capacity import state_for, with_capacity
from infoflow.engine.tree.state import CLUSTER, FREE, TOP

T = TypeVar("T")

NO_CAP = 2**62
_NO_ROWS = np.empty((0, 5), np.int64)
_NO_ITEMS = np.empty(0, np.int32)


class Regions:
    def __init__(self, home: Array, nodes: int = 0, edges: int = 0) -> None:
        self.state = state_for(nodes, edges)
        self.state.meta["is_shard"] = True
        self.directory = covering(new_directory(home), 2, len(self.state.edges))
        self._changed = [_NO_ITEMS]  # since the last `changes`
        self._tops, self._seen = _NO_ITEMS, 1  # true of so many entries of `_changed`

    def make_space(self, labels: int, nodes: int, edges: int) -> None:
        self.state = with_capacity(self.state, nodes, edges)
        self.directory = covering(self.directory, labels, len(self.state.edges))

    def _edit(self, kernel: Callable[..., T], *arguments: Any) -> T:
        """Run a kernel that changes the tree, and note what it changed."""
        self.state.meta[0]["journaled"] = 0
        result = kernel(self.state, *arguments)
        self._changed.append(reports.changed_items(self.state))
        return result

    def changes(self) -> Array:
        """Describe the items that have changed since the last call."""
        self._find_tops()
        changed = distinct(np.concatenate(self._changed))
        self._changed, self._seen = [_NO_ITEMS], 1
        return reports.describe(self.state.items, changed)

    def _find_tops(self) -> Array:
        if self._seen < len(self._changed):
            candidates = np.concatenate([self._tops, *self._changed[self._seen :]])
            tops = reports.notable_tops(self.state.items, self.directory.home, candidates)
            self._tops, self._seen = distinct(tops), len(self._changed)
        return self._tops

    def roots(self) -> Array:
        return reports.roots_among(self.state.items, self.directory, self._find_tops())

    def _roots_of(self, region: int) -> Array:
        if region == OUTERMOST:  # it may have many, so they are not kept track of
            items, tops = self.state.items, self._all_tops()
            return np.asarray(
                tops[self.directory.home[items["id"][items["anchor"][tops]]] == region]
            )
        roots = self.roots()
        return np.asarray(roots["item"][roots["region"] == region], np.int64)

    def _all_tops(self) -> Array:
        items = self.state.items[: self.state.meta["used_items"][0]]
        return np.flatnonzero((items["parent"] == TOP) & (items["kind"] != FREE))

    def largest_atom(self) -> tuple[int, int, int, int]:
        """Return its edges, its region, and its level. There must be an edge."""
        items = self.state.items[: self.state.meta["used_items"][0]]
        atom = items[np.where(items["kind"] == CLUSTER, items["own"], 0).argmax()]
        region = self.directory.home[items["id"][atom["anchor"]]]
        return int(atom["own"]), int(region), int(atom["p"]), int(atom["q"])

    def drop_lone(self) -> None:
        """They have been reported, which is how the coordinator learns that they left."""
        if len(self._tops):
            self._edit(transplant.drop_lone, self.directory, self._tops)

    def apply(self, pairs: Array, increments: Array) -> None:
        labels = 2 * int((pairs & 0xFFFFFFFF).max(initial=0)) + 1
        self.make_space(labels, 0, len(pairs))
        ends = 2 * np.concatenate([pairs >> 32, pairs & 0xFFFFFFFF])
        home, item_of = self.directory[:2]
        self.make_space(
            0, len(distinct(ends[(item_of[ends] == NONE) & (home[ends] == OUTERMOST)])), 0
        )
        self._repair(self._edit(address, self.directory, pairs, increments))
        follow_batch(self.state, self.directory)

    def _repair(self, rows: Array) -> None:
        verdict, _, _ = self._edit(apply_batch, rows, 0)
        if verdict != ACCEPTED:
            raise RuntimeError(f"a shard refused a checked batch, with the verdict {verdict}")

    def cut(self, order: Cut) -> Shipment | None:
        """Return None if there is nothing to take, or too much."""
        hole, kept, stand_in, cap = hole_of(order.region), NONE, NONE, NO_CAP
        self.make_space(hole + 1, 1, 0)
        match order:
            case Lift(region, p, q, cap):
                tops = self._roots_of(region)
                kept = shipments.largest_above(self.state, tops, p, q, cap)
                if kept == shipments.TOO_LARGE or tops.tolist() == [kept]:
                    return None
            case Lower(_, p, q, cap):
                item = int(self.directory.item_of[hole])
                if item == NONE:  # an earlier cut has taken it along
                    return None
                top = shipments.highest_at_least(self.state.items, item, p, q)
                if top == item:
                    return None
                tops, stand_in = np.array([top]), hole
            case Carve(_, top):
                tops, stand_in = np.array([top]), hole
            case Relocate(region):
                tops = self._roots_of(region)
        part = shipments.part_below(self.state, tops, kept, cap)
        if not len(part.items):
            return None
        forest = shipments.forest_of(self.state, part.items, len(tops), kept, hole)
        edges = shipments.edges_at(self.state, part.edges)
        self._edit(transplant.cut, self.directory, part, kept, stand_in)
        return Shipment(order, forest, edges)

    def paste(self, arrivals: list[Shipment]) -> None:
        """Homes must be final. A lift may lead into an earlier one, so ends wait for all trees."""
        for order, forest, _ in arrivals:
            self.make_space(0, len(forest.label), 0)
            seam = hole_of(order.region)
            if isinstance(order, Lift):
                self._edit(transplant.plant_at, self.directory, forest, seam)
            elif isinstance(order, Lower):
                roots = self._roots_of(order.region)
                self._edit(transplant.plant_around, self.directory, forest, seam, roots)
            else:
                self.plant(forest)
        for order, forest, _ in arrivals:
            if isinstance(order, Lift):
                seam = hole_of(order.region)
                self._edit(transplant.hand_out_ends, self.directory, forest.label, seam)
        for shipment in arrivals:
            self.add_edges(shipment.edges)
        self._repair(_NO_ROWS)

    def plant(self, forest: Forest) -> None:
        self.make_space(int(forest.label.max(initial=0)) + 1, 0, 0)
        self._edit(transplant.plant, self.directory, forest)

    def add_edges(self, edges: Edges) -> None:
        self.make_space(2 * int((edges.pair & 0xFFFFFFFF).max(initial=0)) + 1, 0, len(edges.pair))
        transplant.add_edges(self.state, self.directory, edges)

    def edges_between(self, start: int, stop: int) -> Edges:
        weights = self.state.edges["weight"][: self.state.meta["used_edges"][0]]
        return shipments.edges_at(self.state, start + np.flatnonzero(weights[start:stop]))

    def compacted(self) -> "Regions":
        """Return a copy in arrays that just fit, in which all items count as changed."""
        tops = self._all_tops()
        part = shipments.part_below(self.state, tops, NONE, NO_CAP)
        fresh = Regions(self.directory.home, int(self.state.meta["nodes"][0]), len(part.edges))
        fresh.plant(shipments.forest_of(self.state, part.items, len(tops), NONE, NONE))
        fresh.add_edges(shipments.edges_at(self.state, part.edges))
        return fresh
