"""The rounds of a batch: its updates, and then whatever mends the boundaries.

The regions together form the right tree when each is one cluster, stronger than the cluster that
holds its hole. Where one is not, either its weak outer part is lifted, or the strong part around
its hole is lowered, and the shard that gets it repairs the seam.

In a large core with many shells, something crosses each boundary in nearly every batch. So shards
do not wait to be asked. Each boundary has a *mark*, a level between those of its two sides. With
its updates, a shard is told to lower what has risen above the mark. That gives the inner region
all that can belong to it. With that paste it is told to lift what is below the mark, and one more
paste ends the batch. Only what jumps several boundaries takes further rounds.

Such eager cuts are capped in size and in number. What they leave is mended by cuts that bring the
two clusters of a breach together. Each of those moves the levels closer to the right ones or ends a
tie, so the rounds come to an end.

The divided region (division.py) only takes: what breaches its boundaries is lifted into it.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.messages import Cut, Deposit, Lift, Lower, Shipment, Updates
from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array

_MARGIN = 1e-9  # floats only narrow down the suspects
_RESTLESS = 8  # batches for which a boundary is cut eagerly after something has crossed it
_EAGER_ROUNDS = 12
_CAP_GROWTH = 8


class Rounds:
    """For one batch."""

    def __init__(self, fleet: Fleet, number: int, cap: int) -> None:
        self._fleet, self._number, self._cap = fleet, number, cap
        self._before = fleet.regions.copy()
        self._marks: dict[int, tuple[int, int]] = {}
        inner = fleet.inner_regions()
        crossed = fleet.regions["crossed"][inner]
        self._watch(inner[(crossed >= 0) & (crossed >= number - _RESTLESS)].tolist())

    def run(self, updates: Mapping[int, Updates], deposits: list[Deposit]) -> None:
        fleet = self._fleet
        pending, idle = self._step(self._eager(Lower, set(updates)), [], updates, deposits), 0
        for turn in range(_EAGER_ROUNDS):
            breaches = find_breaches(fleet)
            if not pending and (not breaches or idle == 2):
                break
            self._watch(breaches)
            kind = Lower if turn % 2 else Lift
            shards = {fleet.target_of(shipment.cut) for shipment in pending}
            shards |= {fleet.source_of(kind(region, 0, 0, 0)) for region in breaches if not pending}
            idle = 0 if pending else idle + 1
            pending = self._step(self._eager(kind, shards), pending, {})
        fleet.step(pastes=pending)
        self._mend()

    def _watch(self, regions: Iterable[int]) -> None:
        for region in regions:
            if region not in self._marks and not self._fleet.is_in_division(region):
                self._marks[region] = _mark(self._before[region])

    def _eager(self, kind: type[Lift | Lower], shards: set[int]) -> list[Cut]:
        """Return the cuts at the marks that these shards can make."""
        cuts = (kind(region, *mark, self._cap) for region, mark in self._marks.items())
        fleet = self._fleet
        return [cut for cut in cuts if fleet.is_open(cut.region) and fleet.source_of(cut) in shards]

    def _step(
        self,
        cuts: list[Cut],
        pastes: list[Shipment],
        updates: Mapping[int, Updates],
        deposits: Sequence[Deposit] = (),
    ) -> list[Shipment]:
        shipments = self._fleet.step(cuts, pastes, updates, deposits)
        for shipment in shipments:
            self._fleet.regions["crossed"][shipment.cut.region] = self._number
        return shipments

    def _mend(self) -> None:
        """Try both ways under a growing cap, so that about the cheaper one is taken."""
        fleet, cap, lowering = self._fleet, self._cap, False
        while breaches := find_breaches(fleet):
            if _lift_breaches(fleet, breaches):
                continue
            rows = zip(breaches, fleet.regions[breaches][_LEVELS].tolist(), strict=True)
            cuts: list[Cut] = [
                Lower(region, p, q, cap) if lowering else Lift(region, around_p, around_q, cap)
                for region, (p, q, around_p, around_q) in rows
                if p or not lowering
            ]
            shipments = self._step(cuts, [], {})
            fleet.step(pastes=shipments)
            if len(shipments) < len(breaches):
                cap, lowering = min(cap * _CAP_GROWTH, 2**62) if lowering else cap, not lowering


_LEVELS = ["p", "q", "around_p", "around_q"]


def _lift_breaches(fleet: Fleet, breaches: list[int]) -> bool:
    """Mend those of the divided region, from which nothing is lowered. Tell if there were any."""
    rows = zip(breaches, fleet.regions[breaches][_LEVELS].tolist(), strict=True)
    cuts = [Lift(x, p, q, WEIGHT_LIMIT) for x, (_, _, p, q) in rows if fleet.is_in_division(x)]
    fleet.step(pastes=fleet.step(cuts))
    return bool(cuts)


def lift_into_division(fleet: Fleet, path: list[int], p: int, q: int) -> None:
    """Lift all atoms up to a level from some regions, each of which lies in the one before."""
    for region in path:
        fleet.step(pastes=fleet.step([Lift(region, p, q, WEIGHT_LIMIT)]))
    fleet.division.settle()


def find_breaches(fleet: Fleet) -> list[int]:
    """Return the regions that are no stronger than the cluster around their hole."""
    fleet.division.settle()
    inner = fleet.inner_regions()
    p, q, around_p, around_q = (fleet.regions[name][inner] for name in _LEVELS)
    close = np.flatnonzero(p / q <= around_p / around_q * (1 + _MARGIN))
    columns = (column[close].tolist() for column in (inner, p, q, around_p, around_q))
    return [region for region, p, q, a, b in zip(*columns, strict=True) if p * b <= a * q]


def _mark(region: Array) -> tuple[int, int]:
    """Return a positive level about halfway across a boundary."""
    p, q, around_p, around_q = region[_LEVELS].item()
    middle = (Fraction(p, q) + Fraction(around_p, around_q)) / 2
    q = max(min(2**30, 2**61 // (int(middle) + 1)), 1)
    return max(int(middle * q), 1), q
