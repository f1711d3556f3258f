"""The boundary rounds.

The regions together form the right tree when each is one cluster, stronger than the cluster that
holds its hole. Where one is not, either its weak outer part goes up, or the strong part around its
hole comes down, and the shard that gets it repairs the seam. Like a repair's poolings, each move
brings the levels closer to the right ones or ends a tie, so the rounds come to an end.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.labels import hole_of
from infoflow.actors.protocol.messages import Move, Offer
from infoflow.engine.base.arrays import NONE

_MARGIN = 1e-9  # floats only narrow down the suspects


class _Breach(NamedTuple):
    region: int
    inside: tuple[int, int]  # the region's strength, or 0 if it is not one cluster
    outside: tuple[int, int]  # the level of its hole


def settle(fleet: Fleet) -> set[int]:
    """Move atoms until no boundary is breached. Return the regions that took part."""
    involved: set[int] = set()
    while breaches := _find_breaches(fleet):
        moves = _compatible(fleet, _cheaper_moves(fleet, breaches))
        involved.update(region for move in moves for region in (move.source, move.target))
        fleet.carry_out(moves)
    return involved


def _find_breaches(fleet: Fleet) -> list[_Breach]:
    mirror, regions = fleet.mirror, fleet.inner_regions()
    roots = np.maximum(fleet.root[regions], 0)  # the key 0 is a top, of level 0
    around = mirror.parent[fleet.hole[regions]]
    columns = regions, mirror.p[roots], mirror.q[roots], mirror.p[around], mirror.q[around]
    close = columns[1] / columns[2] <= columns[3] / columns[4] * (1 + _MARGIN)
    suspects = zip(*(column[close].tolist() for column in columns), strict=True)
    return [_Breach(r, (p, q), (a, b)) for r, p, q, a, b in suspects if p * b <= a * q]


def _cheaper_moves(fleet: Fleet, breaches: list[_Breach]) -> list[tuple[Move, range]]:
    """Ask both sides of each breach. Each move comes with the places it needs in the parent."""
    asked: dict[int, tuple[list[tuple[int, int, int]], ...]] = defaultdict(lambda: ([], []))
    for region, inside, outside in breaches:
        asked[int(fleet.shard_of[region])][0].append((region, *outside))
        asked[int(fleet.shard_of[fleet.parent_of(region)])][1].append((region, *inside))
    offers: tuple[dict[int, Offer], ...] = {}, {}
    for shard, answer in fleet.ask({i: ("quote", *both) for i, both in asked.items()}).items():
        for way in (0, 1):
            offers[way].update(zip((r for r, _, _ in asked[shard][way]), answer[way], strict=True))
    moves = []
    for region, inside, _ in breaches:
        up, down = offers[0][region], offers[1][region]
        parent, hole = fleet.parent_of(region), hole_of(region)
        if inside[0] and down.edges < up.edges:
            moves.append((Move(parent, region, down.item, stand_in=hole, seam=hole), down.places))
        else:
            place = down.hole_place
            moves.append((Move(region, parent, kept=up.item, seam=hole), range(place, place + 1)))
    return moves


def _compatible(fleet: Fleet, wanted: list[tuple[Move, range]]) -> list[Move]:
    """Keep moves that can run at once: none is inside another, and no region plays both parts."""
    moves: list[Move] = []
    parents, children = set(), set()
    taken_until: dict[int, int] = defaultdict(lambda: NONE)
    for move, places in sorted(wanted, key=lambda entry: (entry[1].start, -entry[1].stop)):
        child = move.seam // 2
        parent = fleet.parent_of(child)
        if child not in parents and parent not in children and places.start >= taken_until[parent]:
            moves.append(move)
            parents.add(parent)
            children.add(child)
            taken_until[parent] = places.stop
    return moves
