"""The parts that a group would fall into if it were found anew: Louvain's method on its members.

The rate and the volumes are those of the whole graph. With the group's own, any group has parts.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel, routine
from infoflow.tracking.groups.placing import Standard, bar
from infoflow.tracking.groups.state import Partition
from infoflow.tracking.network import Network, arcs_of, tie_of

_SWEEPS = 3


class Level(NamedTuple):
    """A graph of parts. Vertex x has the arcs start[x]:start[x + 1]."""

    start: Array
    other: Array
    tie: Array
    volume: Array


@routine
def inner_graph(network: Network, p: Partition, nodes: Array) -> Level:
    """Take all members of a group, and give them their places."""
    arcs = 0
    for place, node in enumerate(nodes):
        p.members[node].place = place
        arcs += network.nodes[node].count
    level = _new_level(len(nodes), arcs)
    own, arcs = p.group_of[nodes[0]], 0
    for place, node in enumerate(nodes):
        for at in arcs_of(network, node):
            arc = network.arcs[at]
            if p.group_of[arc.other] == own:
                level.other[arcs], level.tie[arcs] = p.members[arc.other].place, tie_of(arc.weight)
                arcs += 1
        level.start[place + 1], level.volume[place] = arcs, network.nodes[node].volume
    return level


@routine
def gather(level: Level, standard: Standard) -> tuple[Array, int]:
    """Let the vertices gather into parts. Return each one's part, and the number of parts."""
    count = len(level.volume)
    part_of, mass, pull = np.empty(count, np.int64), level.volume.copy(), np.zeros(count, np.int64)
    awake = np.ones(count, np.bool_)
    for x in range(count):
        part_of[x] = x
    for _ in range(_SWEEPS):
        for x in range(count):
            if awake[x]:
                awake[x] = False
                _move(level, standard, x, part_of, mass, pull, awake)
    number, parts = np.full(count, NONE, np.int64), 0
    for x in range(count):
        if number[part_of[x]] == NONE:
            number[part_of[x]] = parts
            parts += 1
        part_of[x] = number[part_of[x]]
    return part_of, parts


@kernel
def _move(
    level: Level, standard: Standard, x: int, part_of: Array, mass: Array, pull: Array, awake: Array
) -> None:
    others, own, volume = (
        level.other[level.start[x] : level.start[x + 1]],
        part_of[x],
        level.volume[x],
    )
    for at, other in enumerate(others):
        pull[part_of[other]] += level.tie[level.start[x] + at]
    mass[own] -= volume
    best, most = own, pull[own] - bar(standard, volume, mass[own])
    for other in others:
        part = part_of[other]
        if pull[part]:
            gain = pull[part] - bar(standard, volume, mass[part])
            if gain > most or (gain == most and part < best != own):
                best, most = part, gain
            pull[part] = 0
    part_of[x] = best
    mass[best] += volume
    if best != own:
        for other in others:
            awake[other] |= part_of[other] != best


@routine
def by_part(part_of: Array, parts: int) -> tuple[Array, Array]:
    """Return the vertices in the order of their parts, and where each part starts among them."""
    first = np.zeros(parts + 2, np.int64)
    for part in part_of:
        first[part + 2] += 1
    for part in range(parts):
        first[part + 2] += first[part + 1]
    order = np.empty(len(part_of), np.int64)
    for x, part in enumerate(part_of):
        order[first[part + 1]] = x
        first[part + 1] += 1
    return order, first


@routine
def contracted(level: Level, part_of: Array, parts: int) -> Level:
    order, first = by_part(part_of, parts)
    above = _new_level(parts, level.start[len(part_of)])
    place, arcs = np.full(parts, NONE, np.int64), 0
    for part in range(parts):
        for x in order[first[part] : first[part + 1]]:
            above.volume[part] += level.volume[x]
            for arc in range(level.start[x], level.start[x + 1]):
                near = part_of[level.other[arc]]
                if near != part:
                    if place[near] < above.start[part]:
                        place[near], above.other[arcs], above.tie[arcs] = arcs, near, 0
                        arcs += 1
                    above.tie[place[near]] += level.tie[arc]
        above.start[part + 1] = arcs
    return above


@routine
def _new_level(vertices: int, arcs: int) -> Level:
    start, volume = np.zeros(vertices + 1, np.int64), np.zeros(vertices, np.int64)
    return Level(start, np.empty(arcs, np.int32), np.empty(arcs, np.int64), volume)
