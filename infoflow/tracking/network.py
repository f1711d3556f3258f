"""The tracker's own copy of the graph, by node. Nodes are the engine's items.

A restart rebuilds it with other items, and with the arcs in another order. So whatever reads it
must add whole numbers, and break ties by the nodes' numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import entry, inline, kernel, routine

# An edit is a row of these. The tracker is given AMOUNT, and `edit` fills in the others.
U, V, AMOUNT, BEFORE, STEP = range(5)

_GRAIN = 256  # of a tie; the sum of all stays below 2⁵⁵
_LEAST = 1024

NODE = record(number="i8", volume="i8", start="i8", count="i4", capacity="i4")
ARC = record(other="i4", twin="i4", weight="i8")  # `twin` counts from the other node's start
SUMS = record(volume="i8", nodes="i8", edges="i8", used_arcs="i8")


class Network(NamedTuple):
    """Node x has the arcs arcs[start : start + count]. Its volume is the sum of their ties."""

    nodes: Array
    arcs: Array
    sums: Array  # one record


def new_network() -> Network:
    return Network(np.zeros(0, NODE), np.zeros(_LEAST, ARC), np.zeros(1, SUMS))


def extended(array: Array, length: int, blank: int = 0) -> Array:
    longer = np.full(length, blank, array.dtype) if blank else np.zeros(length, array.dtype)
    longer[: len(array)] = array
    return longer


def edit(network: Network, items: Array, edits: Array, are_steps: bool) -> Network:
    """Set or step the weights of distinct edges. Leave in AMOUNT each one's weight afterwards."""
    done = 0
    while (done := _edit(network, items, edits, are_steps, done)) < len(edits):
        network = _repacked(network, edits[done:])
    return network


def edges_of(network: Network) -> tuple[Array, Array, Array]:
    """Return the ends and weights of all edges."""
    count = network.nodes["count"]
    tails = np.repeat(np.arange(len(count), dtype=np.int32), count)
    arcs = network.arcs[_places(network.nodes["start"], count)]
    once = tails < arcs["other"]
    return tails[once], arcs["other"][once], arcs["weight"][once]


def _repacked(network: Network, coming: Array) -> Network:
    """Close the gaps, and make room for all edits to come, as if each were a new edge."""
    nodes = network.nodes
    count = nodes["count"].astype(np.int64)
    capacity = count + count // 4 + np.bincount(coming[:, U : V + 1].ravel(), minlength=len(nodes))
    start, used = np.cumsum(capacity) - capacity, int(capacity.sum())
    arcs = np.zeros(used + used // 2 + _LEAST, ARC)
    arcs[_places(start, count)] = network.arcs[_places(nodes["start"], count)]
    nodes["start"], nodes["capacity"], network.sums["used_arcs"] = start, capacity, used
    return network._replace(arcs=arcs)


def _places(start: Array, count: Array) -> Array:
    before = np.cumsum(count) - count
    return np.asarray(np.repeat(start - before, count) + np.arange(count.sum()))


@inline
def tie_of(weight: int) -> int:
    """The root of a weight, or else one busy pair would outweigh everything around it."""
    return int(math.sqrt(weight) * _GRAIN)


@inline
def arcs_of(network: Network, node: int) -> range:
    start = network.nodes[node].start
    return range(start, start + network.nodes[node].count)


@routine
def by_number(network: Network, nodes: Array) -> Array:
    """Return nodes in the order of their arrival."""
    numbers = np.empty(len(nodes), np.int64)
    for at, node in enumerate(nodes):
        numbers[at] = network.nodes[node].number
    order = np.argsort(numbers)
    for at in range(len(nodes)):
        order[at] = nodes[order[at]]
    return order


@kernel
def find_arc(network: Network, u: int, v: int) -> int:
    """Return the place of v among the arcs of u, or NONE. It scans the shorter list."""
    flipped = network.nodes[u].count > network.nodes[v].count
    wanted = u if flipped else v
    for at in arcs_of(network, v if flipped else u):
        if network.arcs[at].other == wanted:
            return int(network.arcs[at].twin if flipped else at - network.nodes[u].start)
    return NONE


@entry
def _edit(network: Network, items: Array, edits: Array, are_steps: bool, first: int) -> int:
    """Return the first edit for which there was no room."""
    nodes, arcs = network.nodes, network.arcs
    for i in range(first, len(edits)):
        u, v = edits[i, U], edits[i, V]
        at = find_arc(network, u, v)
        before = 0 if at == NONE else arcs[nodes[u].start + at].weight
        after = edits[i, AMOUNT] + (before if are_steps else 0)
        if at == NONE and after:
            if not (_make_room(network, u) and _make_room(network, v)):
                return i
            at = _link(network, items, u, v)
        if at != NONE:
            arc = arcs[nodes[u].start + at]
            arc.weight = arcs[nodes[v].start + arc.twin].weight = after
            if not after:
                _drop(network, v, arc.twin)
                _drop(network, u, at)
                network.sums[0].edges -= 1
        step = tie_of(after) - tie_of(before)
        nodes[u].volume += step
        nodes[v].volume += step
        network.sums[0].volume += 2 * step
        edits[i, AMOUNT], edits[i, BEFORE], edits[i, STEP] = after, before, step
    return len(edits)


@kernel
def _make_room(network: Network, x: int) -> bool:
    node, sums = network.nodes[x], network.sums[0]
    if node.count < node.capacity:
        return True
    capacity = node.count + node.count // 2 + 2
    if sums.used_arcs + capacity > len(network.arcs):
        return False
    for at in range(node.count):
        network.arcs[sums.used_arcs + at] = network.arcs[node.start + at]
    node.start, node.capacity = sums.used_arcs, capacity
    sums.used_arcs += capacity
    return True


@kernel
def _link(network: Network, items: Array, u: int, v: int) -> int:
    nodes = network.nodes
    at_u, at_v = nodes[u].count, nodes[v].count
    for x, other, twin in ((u, v, at_v), (v, u, at_u)):
        if not nodes[x].count:
            nodes[x].number = items[x].id
            network.sums[0].nodes += 1
        arc = network.arcs[nodes[x].start + nodes[x].count]
        arc.other, arc.twin = other, twin
        nodes[x].count += 1
    network.sums[0].edges += 1
    return int(at_u)


@kernel
def _drop(network: Network, x: int, at: int) -> None:
    node = network.nodes[x]
    node.count -= 1
    if at < node.count:
        network.arcs[node.start + at] = network.arcs[node.start + node.count]
        moved = network.arcs[node.start + at]
        network.arcs[network.nodes[moved.other].start + moved.twin].twin = at
    if not node.count:
        network.sums[0].nodes -= 1
