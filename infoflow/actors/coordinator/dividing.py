"""When the outermost region is divided, what is lifted into it, and how its members share it."""

import numpy as np

from infoflow.actors.coordinator.boundaries import lift_into_division
from infoflow.actors.coordinator.exporting import export
from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.placement import shards_for
from infoflow.actors.protocol.labels import OUTERMOST, ends_of
from infoflow.actors.protocol.messages import Deposit, FindLargest, Relocate, Sample, Surrender
from infoflow.engine.base.arrays import Array, distinct

_TOLERATED = 1.25  # an atom's edges, or a member's, against an even share
_SLACK = 0.75  # of the limit, down to which an atom stays divided
_UNEVEN = 2  # the mean square of the degrees, against the square of their mean
_SAMPLES = 1024
_NO_PAIRS = np.empty(0, np.int64)


class Dividing:
    def __init__(self, fleet: Fleet, shard_edges: int, atom_edges: int) -> None:
        """An atom of `atom_edges` or fewer is never divided."""
        self._fleet, self._division = fleet, fleet.division
        self._shard_edges, self._atom_edges = shard_edges, atom_edges

    def limit(self, coming: int = 0) -> int:
        """Return the most edges of an atom that one shard may hold."""
        edges = sum(self._fleet.loads) + coming
        return max(self._atom_edges, int(_TOLERATED * edges) // self._in_use(coming))

    def _in_use(self, coming: int = 0) -> int:
        edges = sum(self._fleet.loads) + coming
        return min(shards_for(edges, self._shard_edges), self._fleet.size)

    def expect(self, pairs: Array) -> None:
        """Before a batch: divide its edges at once, if they look like too large an atom."""
        fleet, division = self._fleet, self._division
        coming = _NO_PAIRS
        if len(pairs) > (sum(fleet.pieces) // 16 if division.members else self._atom_edges):
            coming = distinct(pairs[fleet.route(pairs) == OUTERMOST])
        if division.members or (len(coming) > self.limit(len(coming)) and _is_even(coming)):
            self.spread(coming, len(coming))

    def spread(self, coming: Array, count: int, members: int | None = None) -> None:
        """Divide the region evenly, unless it is. `coming` is a sample of `count` more edges."""
        fleet, division = self._fleet, self._division
        members = members or max(self._in_use(count), division.members)
        division.limit = max(int(_SLACK * self.limit(count)), 1)
        whole = _NO_PAIRS, _NO_PAIRS
        if not division.members:
            for shipment in fleet.step([Relocate(OUTERMOST)]):
                whole = shipment.edges[:2]
        elif members == division.members:
            loads = np.bincount(division.members_of(coming), minlength=members)
            loads += fleet.pieces[:members]
            if loads.max() <= _TOLERATED * loads.mean() + members:
                return
        self._cut_ranges(members, np.sort(whole[0]), coming, count)
        fleet.step(deposits=[Deposit(*whole, None)])

    def _cut_ranges(self, members: int, whole: Array, coming: Array, count: int) -> None:
        fleet, division = self._fleet, self._division
        every = (sum(fleet.pieces) + len(whole) + count) // (_SAMPLES * members) + 1
        held = [shard for shard, edges in enumerate(fleet.pieces) if edges]
        samples = [*fleet.ask(dict.fromkeys(held, Sample(every))).values(), whole[::every]]
        samples.append(coming[:: max(every * len(coming) // max(count, 1), 1)])
        sample = np.sort(np.concatenate([[0], *samples]))
        division.members = members
        division.bounds = sample[np.arange(1, members) * len(sample) // members]
        bounds = [0, *division.bounds.tolist(), 2**63 - 1]
        for shard in held:
            low, high = bounds[shard : shard + 2] if shard < members else (0, 0)
            moved = fleet.ask({shard: Surrender(low, high)})[shard]
            fleet.step(deposits=[moved], also=[shard])

    def take_large(self) -> None:
        """Call when no boundary is breached. Lift the atoms that are too large for their shards."""
        fleet = self._fleet
        while crowded := self._crowded():
            edges, region, p, q = max(fleet.ask(dict.fromkeys(crowded, FindLargest())).values())
            if edges <= self.limit():
                return
            self.spread(_NO_PAIRS, 0)
            path = [region]
            while path[-1] != OUTERMOST:
                path.append(fleet.parent_of(path[-1]))
            lift_into_division(fleet, path[-2::-1], p, q)

    def _crowded(self) -> list[int]:
        loads, limit = zip(self._fleet.loads, self._fleet.pieces, strict=True), self.limit()
        return [shard for shard, (load, piece) in enumerate(loads) if load - piece > limit]

    def give_back(self) -> None:
        """Call when no boundary is breached. Make ordinary regions of what need not be divided."""
        if self._division.members:
            self._division.settle()
            export(self._fleet, max(int(_SLACK * self.limit()), 1), self._in_use())

    def vacate(self, shard: int) -> None:
        """Do without the last shard."""
        if self._division.members > shard:
            self.spread(_NO_PAIRS, 0, shard)


def _is_even(pairs: Array) -> bool:
    """Uneven degrees make many layers, each a small atom, which one shard solves far faster."""
    degree = np.bincount(np.concatenate(ends_of(pairs))).astype(np.float64)
    return bool(np.count_nonzero(degree) * (degree @ degree) < _UNEVEN * degree.sum() ** 2)
