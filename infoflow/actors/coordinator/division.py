"""The outermost region, while it is divided among several shards.

It is divided when it has an atom that is too large for one shard, so whatever lies around such an
atom is lifted into it. Each *member* holds a range of its edges by pair, that is, the edges whose
earlier node lies in a range. They solve it together (actors/division), and report its whole tree.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST, hole_of
from infoflow.actors.protocol.messages import ITEM, Deposit, Solve, Solved
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.tree.state import NODE, TOP

if TYPE_CHECKING:
    from infoflow.actors.coordinator.fleet import Fleet

TEAM = -1
"""Stands for the members together, where a shard's number is expected."""


class Division:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self.members = 0  # the first so many shards; 0 while the region is whole
        self.bounds = np.empty(0, np.int64)  # the first pair of each member but the first
        self.limit = 0  # the most edges that a solve may bring to one member
        self.is_stale = False  # its edges have changed since it was solved
        self.solved: Solved | None = None
        self._solvers = 0

    def holds(self, regions: Array | int) -> Array:
        return np.asarray((regions == OUTERMOST) & (self.members > 0))

    def members_of(self, pairs: Array) -> Array:
        return np.searchsorted(self.bounds, pairs, "right")

    def deal(self, edges: Deposit) -> Iterator[tuple[int, Deposit]]:
        """Yield what each member is to add."""
        self.is_stale, member = True, self.members_of(edges.pair)
        for i in range(self.members):
            if len(at := np.flatnonzero(member == i)):
                part = None if edges.part is None else edges.part[at]
                yield i, Deposit(edges.pair[at], edges.step[at], part)

    def settle(self) -> None:
        """Solve the region if need be, and put its tree in the coordinator's."""
        if self.is_stale:
            fleet = self._fleet
            is_warm = self.solved is not None and self._solvers == self.members
            self.solved = fleet.confer(Solve(self.members, len(fleet.homes()), self.limit, is_warm))
            self._solvers = self.members
            self._show(self.solved)
            self.is_stale = False

    def _show(self, solved: Solved) -> None:
        """The atom that is the block x goes by the item x + 1."""
        fleet, labels, k = self._fleet, solved.labels, len(solved.labels)
        rows = np.zeros(len(solved.parent), ITEM)
        rows["item"], rows["parent"] = np.arange(len(rows)) + 1, solved.parent + 1
        rows["label"][:k], rows["label"][k:] = labels, NONE
        rows["p"][k:], rows["q"][k:] = solved.p, solved.q
        lone = self.lone(2 * np.flatnonzero(fleet.items()["kind"] == NODE))
        gone = np.zeros(len(lone), ITEM)
        gone["item"], gone["parent"], gone["label"] = len(rows) + 1, TOP, lone
        fleet.mirror.absorb(TEAM, True, np.concatenate([rows, gone]))
        regions = fleet.regions
        regions[["around", "around_p", "around_q"]][self.lone(self.holes()) // 2] = TOP, 0, 1
        holes = np.flatnonzero(labels & 1)
        at, atom = labels[holes] // 2, solved.parent[holes]
        regions["around"][at] = fleet.mirror.shown_as(TEAM, atom + 1)
        regions["around_p"][at], regions["around_q"][at] = solved.p[atom - k], solved.q[atom - k]

    def holes(self) -> Array:
        return hole_of(self._fleet.inner_regions())

    def lone(self, labels: Array) -> Array:
        """Return those that lie in the region, but have no edge there."""
        assert self.solved
        is_lone = self._fleet.homes() == OUTERMOST
        is_lone[self.solved.labels] = False
        return np.asarray(labels[is_lone[labels]])
