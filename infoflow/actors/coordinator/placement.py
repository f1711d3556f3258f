"""Where regions live: they merge when small or side by side, and split or move as load shifts."""

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.labels import hole_of
from infoflow.actors.protocol.messages import Carve, Cut, Lift, Relocate, Spare
from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT

_TOLERATED = 1.15  # the heaviest shard's load, against the mean
_SMALL = 1 / 16  # a region's edges, against the mean load
_MOST_AT_ONCE = 512
_MOST_EDGES = 1 << 20  # in one shipment, which passes through the coordinator's memory
_MOST_REGIONS = 16_384
_PATIENCE = 32  # batches to wait after failing to balance, as one large atom can make it
_DRIFT = 1 / 8  # a change of the heaviest load by this part ends the wait


def shards_for(edges: int, shard_edges: int) -> int:
    return max(-(-edges // shard_edges), 1)


class Placement:
    def __init__(self, fleet: Fleet, shard_edges: int) -> None:
        self._fleet, self._shard_edges = fleet, shard_edges
        self._pause = self._heaviest = 0

    def adjust(self) -> None:
        """Call between batches, when no boundary is breached. None is afterwards."""
        fleet = self._fleet
        self._pause -= 1
        drift = abs(max(fleet.loads) - self._heaviest)
        if self._pause > 0 and drift <= _DRIFT * self._heaviest:
            return
        self._merge()
        for _ in range(2 * fleet.size + sum(fleet.loads) // _MOST_EDGES):
            if self._is_balanced() or not self._relieve():
                break
        self._pause = 0 if self._is_balanced() else _PATIENCE
        self._heaviest = max(fleet.loads)

    def resume(self) -> None:
        """Stop waiting: balance may have become possible."""
        self._pause = 0

    def vacate(self, shard: int) -> None:
        """Move all regions off the last shard."""
        fleet = self._fleet
        loads, regions = fleet.loads[:shard], fleet.inner_regions()
        targets = {}
        for region in regions[fleet.regions["shard"][regions] == shard].tolist():
            targets[region] = loads.index(min(loads))
            loads[targets[region]] += int(fleet.regions["edges"][region])
        self._carry_out([Relocate(region) for region in targets], targets)

    def _carry_out(self, cuts: list[Cut], targets: dict[int, int]) -> None:
        shipments = self._fleet.step(cuts)
        self._fleet.regions["shard"][list(targets)] = list(targets.values())
        self._fleet.step(pastes=shipments)

    def _is_balanced(self) -> bool:
        return max(self._fleet.loads) <= max(_TOLERATED * self._due(), self._shard_edges)

    def _in_use(self) -> int:
        return min(shards_for(sum(self._fleet.loads), self._shard_edges), self._fleet.size)

    def _due(self) -> int:
        """Return the edges that each shard in use should have."""
        return sum(self._fleet.loads) // self._in_use()

    def _relieve(self) -> bool:
        """Move subtrees from the heaviest shard to the lightest. Return whether there were any."""
        fleet, loads = self._fleet, self._fleet.loads
        heavy, light = loads.index(max(loads)), loads.index(min(loads[: self._in_use()]))
        mean, gap = self._due(), loads[heavy] - loads[light]
        most = max(min(_MOST_AT_ONCE, _MOST_REGIONS - len(fleet.inner_regions())), 0)
        # If atoms are too coarse for the ideal amount, any amount short of the gap still helps.
        for amount in (min(loads[heavy] - mean, mean - loads[light], _MOST_EDGES), gap * 9 // 10):
            if spared := fleet.ask({heavy: Spare(amount, most)})[heavy]:
                cuts: list[Cut] = [
                    Relocate(region) if top == NONE else Carve(fleet.new_region(region, light), top)
                    for region, top in spared
                ]
                self._carry_out(cuts, {cut.region: light for cut in cuts})
                return True
        return False

    def _merge(self) -> None:
        """Every boundary costs rounds, so give up those that buy no balance."""
        fleet, regions = self._fleet, self._fleet.inner_regions()
        regions = regions[~fleet.division.holds(fleet.home[hole_of(regions)])]
        if not len(regions):
            return
        parents, edges = fleet.home[hole_of(regions)], fleet.regions["edges"][regions]
        loads, shards = np.array(fleet.loads), fleet.regions["shard"][parents]
        mean = max(self._due(), self._shard_edges / _TOLERATED)
        small = edges < _SMALL * mean
        # Small regions with holes would let the tree of regions grow ever deeper.
        forced = (fleet.regions["shard"][regions] == shards) | small & np.isin(regions, parents)
        cuts: list[Cut] = []
        sources, targets = set(), set()
        for i in np.flatnonzero(forced | small & (loads[shards] + edges <= mean))[:_MOST_AT_ONCE]:
            region, parent = int(regions[i]), int(parents[i])
            fits = forced[i] or loads[shards[i]] + edges[i] <= mean
            if fits and region not in targets and parent not in sources:
                cuts.append(Lift(region, WEIGHT_LIMIT - 1, 1, WEIGHT_LIMIT))
                sources.add(region)
                targets.add(parent)
                loads[shards[i]] += edges[i]
        self._carry_out(cuts, {})
