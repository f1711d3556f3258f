"""A set of nodes that climbs by the best single move, in or out.

It climbs on edges · ln(ties / expected) / size. Unlike the score, that counts a heavy edge once, so
a few busy pairs do not draw it away. Nodes move in an order that their numbers decide, so even the
sums that are floats come out alike after a restart.
"""

import math
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.rings.seeds import LARGEST
from infoflow.tracking.network import Network, arcs_of, by_number, extended, tie_of

_FLOOR, _MOVES = 4, 48
_ARCS_A_LINK, _ARCS_ANYWAY = 8, 32  # a node with more is a hub to the set, and stays out
_WEIGHING = 4  # the work of weighing one move, in arcs

# `pull` and `links` are a node's ties and edges to the members. `held` counts its rings.
SPOT = record(pull="i8", wear="i4", links="i2", place="i2", held="i2", member="?", listed="?")
# `pairs` is the sum of the products of two members' volumes, in both orders.
TALLY = record(size="i8", edges="i8", ties="i8", volume="i8", pairs="f8", near="i8", credit="i8")


class Climber(NamedTuple):
    """Between climbs the set is empty. Only `wear`, `held` and `credit` last."""

    spots: Array  # by node
    near: Array  # the nodes that may move: the members, and those with two edges to them
    tally: Array  # one record. All work is taken from its `credit`


def new_climber() -> Climber:
    return Climber(np.zeros(0, SPOT), np.zeros(0, np.int32), np.zeros(1, TALLY))


def with_room(c: Climber, nodes: int) -> Climber:
    return Climber(extended(c.spots, nodes), np.zeros(nodes, np.int32), c.tally)


@inline
def is_hub(network: Network, node: int, links: int) -> bool:
    return bool(network.nodes[node].count > _ARCS_A_LINK * int(links) + _ARCS_ANYWAY)


@kernel
def move(network: Network, c: Climber, node: int) -> None:
    """Take a node in or out."""
    spot, tally, volume = c.spots[node], c.tally[0], network.nodes[node].volume
    sign = -1 if spot.member else 1
    tally.pairs += 2.0 * sign * volume * (tally.volume - (volume if spot.member else 0))
    tally.size += sign
    tally.edges += sign * spot.links
    tally.ties += sign * spot.pull
    tally.volume += sign * volume
    tally.credit -= network.nodes[node].count
    spot.member = sign > 0
    _list(c, node)
    for at in arcs_of(network, node):
        arc = network.arcs[at]
        other = c.spots[arc.other]
        other.pull += sign * tie_of(arc.weight)
        other.links += sign
        if other.links == 2:
            _list(c, arc.other)


@inline
def _list(c: Climber, node: int) -> None:
    if not c.spots[node].listed:
        c.spots[node].listed, c.near[c.tally[0].near] = True, node
        c.tally[0].near += 1


@kernel
def clear(network: Network, c: Climber) -> None:
    tally = c.tally[0]
    for node in c.near[: tally.near]:
        if c.spots[node].member:
            for at in arcs_of(network, node):
                other = c.spots[network.arcs[at].other]
                other.pull = other.links = 0
        c.spots[node].member = c.spots[node].listed = False
    tally.size = tally.edges = tally.ties = tally.volume = tally.near = 0
    tally.pairs = 0.0


@kernel
def climb(network: Network, c: Climber) -> None:
    tally = c.tally[0]
    for _ in range(_MOVES):
        best, height = NONE, _height(network, c, 0, 0)
        tally.credit -= tally.near
        for node in c.near[: tally.near]:
            if not _may_move(network, c, node):
                continue
            tally.credit -= _WEIGHING
            after = _height(network, c, node, -1 if c.spots[node].member else 1)
            is_tied = after == height and best != NONE
            if after > height or (
                is_tied and network.nodes[node].number < network.nodes[best].number
            ):
                best, height = node, after
        if best == NONE:
            return
        move(network, c, best)


@inline
def _may_move(network: Network, c: Climber, node: int) -> bool:
    spot, tally = c.spots[node], c.tally[0]
    if spot.member:
        return bool(tally.size > _FLOOR)
    # A newcomer with under half of a member's mean edges would thin the set.
    if spot.links < 2 or spot.links * tally.size < tally.edges or tally.size >= LARGEST:
        return False
    return not is_hub(network, node, spot.links)


@inline
def _height(network: Network, c: Climber, node: int, sign: int) -> float:
    """Return the height with one node more or less, or with a sign of 0 as is."""
    spot, tally, volume = c.spots[node], c.tally[0], network.nodes[node].volume
    ties = tally.ties + sign * spot.pull
    pairs = tally.pairs + 2.0 * sign * volume * (tally.volume - (volume if sign < 0 else 0))
    if ties <= 0 or pairs <= 0:
        return 0.0
    excess = 2.0 * ties * network.sums[0].volume / pairs
    return float((tally.edges + sign * spot.links) * math.log(excess) / (tally.size + sign))


@routine
def members_of(network: Network, c: Climber) -> Array:
    """Return the members by number, and give each its `place` among them."""
    found, count = np.empty(c.tally[0].size, np.int32), 0
    for node in c.near[: c.tally[0].near]:
        if c.spots[node].member:
            found[count] = node
            count += 1
    nodes = by_number(network, found)
    for place in range(count):
        c.spots[nodes[place]].place = place
    return nodes


@routine
def keep_largest_piece(network: Network, c: Climber) -> None:
    nodes = members_of(network, c)
    piece, queue = np.full(len(nodes), NONE), np.empty(len(nodes), np.int64)
    largest, most = NONE, 0
    for first in range(len(nodes)):
        if piece[first] != NONE:
            continue
        piece[first], queue[0], done, count = first, first, 0, 1
        while done < count:
            for at in arcs_of(network, nodes[queue[done]]):
                other = c.spots[network.arcs[at].other]
                if other.member and piece[other.place] == NONE:
                    piece[other.place], queue[count] = first, other.place
                    count += 1
            done += 1
        if count > most:
            largest, most = first, count
    for place in range(len(nodes)):
        if piece[place] != largest:
            move(network, c, nodes[place])
