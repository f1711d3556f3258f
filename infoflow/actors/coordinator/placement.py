"""Where regions live: they merge when small or side by side, and split or move as load shifts."""

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.labels import hole_of
from infoflow.actors.protocol.messages import Move
from infoflow.engine.base.arrays import NONE

LEAST_LOAD = 64
"""A shard with fewer edges is not worth relieving."""

_TOLERATED = 1.15  # the heaviest shard's load, against the mean
_SMALL = 1 / 16  # a region's edges, against the mean load
_MOST_AT_ONCE = 512
_MOST_REGIONS = 16_384
_PATIENCE = 32  # batches to wait after failing to balance, as one large atom can make it
_DRIFT = 1 / 8  # a change of the heaviest load by this part ends the wait


class Placement:
    def __init__(self, fleet: Fleet, least_load: int) -> None:
        self._fleet, self._least_load = fleet, least_load
        self._pause = self._heaviest = 0

    def adjust(self) -> None:
        """Call between batches, when no boundary is breached. None is afterwards."""
        self._pause -= 1
        drift = abs(max(self._fleet.loads) - self._heaviest)
        if self._pause > 0 and drift <= _DRIFT * self._heaviest:
            return
        self._merge()
        for _ in range(2 * self._fleet.size):
            if self._is_balanced() or not self._relieve():
                break
        self._pause = 0 if self._is_balanced() else _PATIENCE
        self._heaviest = max(self._fleet.loads)

    def _is_balanced(self) -> bool:
        loads = self._fleet.loads
        return max(loads) <= max(_TOLERATED * sum(loads) / len(loads), self._least_load)

    def _relieve(self) -> bool:
        """Move subtrees from the heaviest shard to the lightest. Return whether there were any."""
        fleet, loads = self._fleet, self._fleet.loads
        heavy, light = loads.index(max(loads)), loads.index(min(loads))
        mean, gap = sum(loads) // len(loads), loads[heavy] - loads[light]
        most = max(min(_MOST_AT_ONCE, _MOST_REGIONS - len(fleet.inner_regions())), 0)
        # If atoms are too coarse for the ideal amount, any amount short of the gap still helps.
        for amount in (min(loads[heavy] - mean, mean - loads[light]), gap * 9 // 10):
            if spared := fleet.ask({heavy: ("spare", amount, most)})[heavy]:
                fleet.carry_out([self._move(region, top, light) for region, top in spared], light)
                return True
        return False

    def _move(self, region: int, top: int, shard: int) -> Move:
        if top == NONE:
            return Move(region, region)
        carved = self._fleet.new_region(region, shard)
        return Move(region, carved, top, stand_in=hole_of(carved))

    def _merge(self) -> None:
        """Every boundary costs rounds, so give up those that buy no balance."""
        fleet, regions = self._fleet, self._fleet.inner_regions()
        parents = fleet.home[hole_of(regions)]
        loads = np.array(fleet.loads)
        mean, shards = max(loads.mean(), self._least_load / _TOLERATED), fleet.shard_of[parents]
        beside = fleet.shard_of[regions] == shards
        small = fleet.edges[regions] < _SMALL * mean
        # Small regions with holes would let the tree of regions grow ever deeper.
        forced = beside | (small & np.isin(regions, parents))
        wanted = forced | (small & (loads[shards] + fleet.edges[regions] <= mean))
        moves: list[Move] = []
        sources, targets = set(), set()
        for i in np.flatnonzero(wanted)[:_MOST_AT_ONCE]:
            region, parent = int(regions[i]), int(parents[i])
            fits = forced[i] or loads[shards[i]] + fleet.edges[region] <= mean
            if fits and region not in targets and parent not in sources:
                moves.append(Move(region, parent, seam=hole_of(region)))
                sources.add(region)
                targets.add(parent)
                loads[shards[i]] += fleet.edges[region]
        fleet.carry_out(moves)
