"""Improving each seed by the best single move, in or out, while one raises its score.

That brings in the members whose other ties lift them into a higher layer. Moves that are equally
good are made together, so the numbering of the nodes decides nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.rings.network import TIE, Network
from infoflow.rings.seeds import LARGEST, Sets

_MOVES = 24  # bounds both the steps and the growth, and so the work on a seed in a dense core
DETOURS = 0.5  # the share of the ties through common outside neighbours that is expected
_FINE = 2.0**16  # detours are rounded to this grid, on which they add up alike in any order
_SIZE, _TIES, _VOLUME, _SQUARES, _TOTAL = range(5)  # the sums of a set, and the graph's volume


class _Climber(NamedTuple):
    member: Array
    pull: Array  # for each node, its ties to the members
    links: Array  # for each node, its edges to the members
    listed: Array  # for each node: is it in `near`?
    near: Array  # the nodes that may move: the members, and those with two edges to them
    worth: Array  # for each of those, the score after its move
    sums: Array


def climb(network: Network, seeds: Sets, least: int) -> tuple[Sets, Array, Array]:
    """Return the set that each seed leads to, its ties, and the ties expected of it.

    None shrinks below `least` nodes.
    """
    nodes = len(network.degree)
    member, listed = np.zeros(nodes, bool), np.zeros(nodes, bool)
    pull, links, near = (np.zeros(nodes, np.int64) for _ in range(3))
    climber = _Climber(member, pull, links, listed, near, np.zeros(nodes), np.zeros(5))
    climber.sums[_TOTAL] = network.degree.sum()
    room = int((seeds.stop - seeds.start + _MOVES).sum())
    found = Sets(np.empty(room, np.int32), np.empty_like(seeds.start), np.empty_like(seeds.stop))
    figures = np.empty((len(seeds.start), 2))
    _climb_all(network, climber, seeds, least, found, figures)
    return found, figures[:, 0] / TIE, figures[:, 1] / TIE


@entry
def _climb_all(
    network: Network, climber: _Climber, seeds: Sets, least: int, found: Sets, figures: Array
) -> None:
    used = 0
    for seed in range(len(figures)):
        near = 0
        for node in seeds.nodes[seeds.start[seed] : seeds.stop[seed]]:
            near = _move(network, climber, node, near)
        most = min(LARGEST, seeds.stop[seed] - seeds.start[seed] + _MOVES)
        for _ in range(_MOVES):
            best = _weigh_moves(network, climber, near, least, most)
            if best <= max(0.0, _score(climber.sums, 0, 0, 0)):
                break
            for at in range(near):
                if climber.worth[at] == best:
                    near = _move(network, climber, climber.near[at], near)
        figures[seed, 0] = climber.sums[_TIES]
        figures[seed, 1] = _expected(network, climber, near)
        found.start[seed] = used
        for node in climber.near[:near]:
            climber.listed[node] = False
            if climber.member[node]:
                found.nodes[used] = node
                used += 1
                climber.member[node] = False
                for other in network.other[network.first[node] : network.first[node + 1]]:
                    climber.pull[other] = climber.links[other] = 0
        found.stop[seed] = used
        climber.sums[:_TOTAL] = 0


@kernel
def _weigh_moves(network: Network, climber: _Climber, near: int, least: int, most: int) -> float:
    """Return the score after the best move, or 0 if all such moves together break the bounds."""
    sums, best, joining, leaving = climber.sums, 0.0, 0, 0
    size = sums[_SIZE]
    for at in range(near):
        node, worth = climber.near[at], 0.0
        pull = climber.pull[node]
        if climber.member[node]:
            if size > least:
                worth = _score(sums, -1, pull, network.degree[node])
        # A newcomer with under half of a member's mean ties would thin the set.
        elif climber.links[node] > 1 and pull * size >= sums[_TIES]:
            worth = _score(sums, 1, pull, network.degree[node])
        climber.worth[at] = worth
        if worth > best:
            best, joining, leaving = worth, 0, 0
        if worth == best:
            leaving += 1 if climber.member[node] else 0
            joining += 0 if climber.member[node] else 1
    return best if size + joining <= most and size - leaving >= min(least, size) else 0.0


@kernel
def _expected(network: Network, climber: _Climber, near: int) -> float:
    """Return the ties that the degrees predict, and those that common neighbours do.

    Without the latter, the dense corners of large communities would crowd out the rings.
    """
    sums, detours = climber.sums, 0.0
    for at in range(near):
        node = climber.near[at]
        if climber.member[node]:
            for arc in range(network.first[node], network.first[node + 1]):
                other, tie = network.other[arc], float(network.tie[arc])
                if climber.links[other] > 1 and not climber.member[other]:
                    onward = (climber.pull[other] - tie) / network.degree[other]
                    detours += np.floor(tie * onward * _FINE)
    by_degree = (sums[_VOLUME] * sums[_VOLUME] - sums[_SQUARES]) / (2 * sums[_TOTAL])
    return float(by_degree + DETOURS * detours / (2 * _FINE))


@kernel
def _score(sums: Array, sign: int, pull: int, degree: int) -> float:
    """Return the score by degrees alone: with one node more or less, or with a sign of 0 as is."""
    ties, volume = sums[_TIES] + sign * pull, sums[_VOLUME] + sign * degree
    pairs = volume * volume - (sums[_SQUARES] + sign * float(degree) * degree)
    if ties <= 0 or pairs <= 0:
        return 0.0
    return float(ties * math.log(ties * 2 * sums[_TOTAL] / pairs) / (sums[_SIZE] + sign))


@kernel
def _move(network: Network, climber: _Climber, node: int, near: int) -> int:
    """Take a node in or out, and return the new length of `near`."""
    sign, degree = -1 if climber.member[node] else 1, float(network.degree[node])
    climber.member[node] = sign > 0
    climber.sums[_SIZE] += sign
    climber.sums[_TIES] += sign * climber.pull[node]
    climber.sums[_VOLUME] += sign * degree
    climber.sums[_SQUARES] += sign * degree * degree
    if not climber.listed[node]:
        climber.listed[node], climber.near[near] = True, node
        near += 1
    for arc in range(network.first[node], network.first[node + 1]):
        other = network.other[arc]
        climber.pull[other] += sign * np.int64(network.tie[arc])
        climber.links[other] += sign
        if climber.links[other] == 2 and not climber.listed[other]:
            climber.listed[other], climber.near[near] = True, other
            near += 1
    return near
