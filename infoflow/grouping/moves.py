"""Local moves and merges that raise the modularity of any grouping of a graph.

Node x has the arcs start[x]:start[x + 1], and arc i leads to `other[i]` with `weight[i]` > 0.
Groups are numbered below the number of nodes. A whole component may be in the group NONE, and stays
there. `rate` is the resolution divided by the sum of all volumes.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, routine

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
    return _move(start, other, weight, volume, group, rate, margin)


@routine
def _move(
    start: Array,
    other: Array,
    weight: Array,
    volume: Array,
    group: Array,
    rate: float,
    margin: float,
) -> int:
    nodes = len(group)
    near_groups = np.empty(nodes + 1, np.int64)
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
        own = best = group[node]
        count, stays = 0, 0.0
        for arc in range(start[node], start[node + 1]):
            near = group[other[arc]]
            if near == own:
                stays += weight[arc]
            else:
                near_groups[count] = near
                count += int(pull[near] == 0)
                pull[near] += weight[arc]
        mass[own] -= volume[node]
        most = stays + volume[node] * (margin - rate * mass[own])
        for at in range(count):
            near = near_groups[at]
            gain = pull[near] - rate * volume[node] * mass[near]
            if gain > most:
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


@routine
def _renumber(group: Array, volume: Array) -> tuple[Array, Array, Array]:
    """Number the groups without gaps. Return the nodes' new groups, the old numbers and volumes."""
    number, dense = np.zeros(len(group), np.int64), np.empty(len(group), np.int64)
    old, volumes, groups = np.empty(len(group), np.int64), np.zeros(len(group)), 0
    for node in range(len(group)):
        if group[node] != NONE:
            number[group[node]] = 1
    for own in range(len(group)):
        if number[own]:
            number[own], old[groups] = groups, own
            groups += 1
    for node in range(len(group)):
        dense[node] = NONE
        if group[node] != NONE:
            dense[node] = number[group[node]]
            volumes[dense[node]] += volume[node]
    return dense, old[:groups], volumes[:groups]


@routine
def _contract(
    start: Array, other: Array, weight: Array, group: Array, groups: int
) -> tuple[Array, Array, Array]:
    """Return the arcs between groups."""
    head, following = np.empty(groups, np.int64), np.empty(len(group), np.int64)
    for own in range(groups):
        head[own] = NONE
    for node in range(len(group) - 1, -1, -1):
        if group[node] != NONE:
            following[node], head[group[node]] = head[group[node]], node
    starts, pull, arcs = np.zeros(groups + 1, np.int64), np.zeros(groups), 0
    others, weights = np.empty(len(other) + 1, np.int32), np.empty(len(other))
    for own in range(groups):
        node, pull[own] = head[own], 1.0  # as if seen, so a group gets no arc to itself
        while node != NONE:
            for arc in range(start[node], start[node + 1]):
                near = group[other[arc]]
                others[arcs] = near
                arcs += int(pull[near] == 0)
                pull[near] += weight[arc]
            node = following[node]
        for arc in range(starts[own], arcs):
            weights[arc], pull[others[arc]] = pull[others[arc]], 0.0
        starts[own + 1], pull[own] = arcs, 0.0
    return starts, others[:arcs], weights[:arcs]


@entry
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
    vertex, labels, volume = _renumber(group, volume)
    dense, total = vertex, 0
    while True:
        start, other, weight = _contract(start, other, weight, dense, len(volume))
        joined = np.empty(len(volume), np.int64)
        for own in range(len(joined)):
            joined[own] = own
        moves = _move(start, other, weight, volume, joined, rate, margin)
        if not moves:
            return total
        total += moves
        dense, kept, volume = _renumber(joined, volume)
        for own in range(len(kept)):
            labels[own] = labels[kept[own]]
        for node in range(len(group)):
            if vertex[node] != NONE:
                vertex[node] = dense[vertex[node]]
                group[node] = labels[vertex[node]]


@entry
def shares(u: Array, v: Array, weight: Array, volume: Array, group: Array) -> tuple[float, float]:
    """Return the share of the weight that lies inside groups, and what chance would put there.

    Weights are by edge, with a mean of 1, and every node has a group.
    """
    across, mass, total, squares = 0.0, np.zeros(len(group)), 0.0, 0.0
    for edge in range(len(u)):
        across += weight[edge] * int(group[u[edge]] != group[v[edge]])
    for node in range(len(group)):
        mass[group[node]] += volume[node]
        total += volume[node]
    for own in range(len(mass)):
        squares += mass[own] * mass[own]
    return 1 - across / len(u), squares / (total * total)
