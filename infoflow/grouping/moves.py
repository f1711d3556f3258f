"""Local moves and merges that raise the modularity of any grouping of a graph.

Node x has the arcs start[x]:start[x + 1], and arc i leads to `other[i]` with `weight[i]`. Groups
are numbered below the number of nodes. A whole component may be in the group NONE, and stays there.
`rate` is the resolution divided by the sum of all volumes.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry

_VISITS = 30  # for each node on average, which bounds the time whatever the graph


@entry
def move(
    start: Array,
    other: Array,
    weight: Array,
    volume: Array,
    group: Array,
    rate: float,
    margin: float,
) -> int:
    """Move each node to the neighbouring group that gains most, and return the number of moves.

    A move must gain more than `margin` times the node's volume. It wakes the neighbours.
    """
    nodes = len(group)
    mass, pull = np.zeros(nodes), np.zeros(nodes)
    queue, waits = np.empty(nodes, np.int64), np.zeros(nodes, np.bool_)
    first = last = moves = 0
    for node in range(nodes):
        if group[node] != NONE:
            mass[group[node]] += volume[node]
            queue[last], waits[node] = node, True
            last += 1
    while first < min(last, _VISITS * nodes):
        node = queue[first % nodes]
        first += 1
        waits[node] = False
        for arc in range(start[node], start[node + 1]):
            pull[group[other[arc]]] += weight[arc]
        own = best = group[node]
        mass[own] -= volume[node]
        most = pull[own] + volume[node] * (margin - rate * mass[own])
        for arc in range(start[node], start[node + 1]):
            near = group[other[arc]]
            gain = pull[near] - rate * volume[node] * mass[near]
            if pull[near] > 0 and gain > most:
                most, best = gain, near
            pull[near] = 0.0
        group[node] = best
        mass[best] += volume[node]
        if best != own:
            moves += 1
            for arc in range(start[node], start[node + 1]):
                if not waits[other[arc]] and group[other[arc]] != best:
                    queue[last % nodes], waits[other[arc]] = other[arc], True
                    last += 1
    return moves


@entry
def _contract(
    start: Array, other: Array, weight: Array, group: Array, members: Array, groups: int
) -> tuple[Array, Array, Array]:
    """Return the arcs between groups. `members` lists the grouped nodes, sorted by their group."""
    starts = np.zeros(groups + 1, np.int64)
    others, weights = np.empty(len(other), np.int32), np.zeros(len(other))
    place = np.empty(groups, np.int64)
    place[:] = NONE
    at = arcs = 0
    for own in range(groups):
        while at < len(members) and group[members[at]] == own:
            for arc in range(start[members[at]], start[members[at] + 1]):
                near = group[other[arc]]
                if near != own:
                    if place[near] < starts[own]:
                        place[near], others[arcs] = arcs, near
                        arcs += 1
                    weights[place[near]] += weight[arc]
            at += 1
        starts[own + 1] = arcs
    return starts, others[:arcs], weights[:arcs]


def merge(
    start: Array,
    other: Array,
    weight: Array,
    volume: Array,
    group: Array,
    rate: float,
    margin: float,
) -> int:
    """Move whole groups as `move` moves nodes, until none does. Return the number of moves.

    A merged group keeps the number of one of its parts.
    """
    total, nodes = 0, np.flatnonzero(group != NONE)
    block = np.where(group != NONE, np.arange(len(group)), NONE)  # each node's vertex
    joined, labels = group, np.arange(len(group))
    while True:
        members = np.flatnonzero(joined != NONE)
        members = members[np.argsort(joined[members], kind="stable")]
        first = np.diff(joined[members], prepend=NONE) != 0
        # Numbered without gaps, each round is as small as the groups are few.
        dense = np.full(len(joined), NONE)
        dense[members] = np.cumsum(first) - 1
        block[nodes] = dense[block[nodes]]
        labels = labels[joined[members[first]]]
        volume = np.bincount(dense[members], volume[members])
        start, other, weight = _contract(start, other, weight, dense, members, len(volume))
        joined = np.arange(len(volume))
        if not (moves := move(start, other, weight, volume, joined, rate, margin)):
            group[nodes] = labels[block[nodes]]
            return total
        total += moves
