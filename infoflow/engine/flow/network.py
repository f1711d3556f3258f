"""The flow network of one problem at one threshold γ = p/q, scaled by q.

An arc from v carries v's share of an edge; its twin carries the other end's. A vertex may hold p,
and its excess is what it holds beyond that, so a negative excess is a deficit.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array, record
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, routine

ARC = record(head="i4", twin="i4", share="i8")

CHUNK = 2**61
"""Pooled excess can pass 64 bits. The true excess is `excess + carry * CHUNK`."""

LARGE = 2**19
"""More links than this outgrow the cache. Below, most fetching ahead costs more than it saves."""

AHEAD = 4
"""How many vertices early a search fetches their arcs."""

_ARCS_A_LINE = 4  # of the processor's cache


class Network(NamedTuple):
    arcs: Array
    first: Array  # the arcs of v are first[v]:first[v + 1]
    current: Array  # the next arc of v worth trying
    excess: Array  # positive whenever carry is
    carry: Array
    label: Array
    queue: Array
    path: Array
    group: Array  # the too-dense set that holds v, named by one of its vertices, or NONE


@routine
def new_network(vertices: int, edges: int) -> Network:
    narrow = np.empty((6, vertices + 2), np.int32)
    wide = np.empty((2, vertices), np.int64)
    arcs = np.empty(2 * edges, ARC)
    return Network(
        arcs, narrow[0], narrow[1], wide[0], wide[1], narrow[2], narrow[3], narrow[4], narrow[5]
    )


@inline
def give(net: Network, v: int, amount: int) -> None:
    """Add to what v holds."""
    excess = net.excess[v] + amount
    while excess >= 2 * CHUNK:
        excess -= CHUNK
        net.carry[v] += 1
    net.excess[v] = excess


@inline
def take(net: Network, v: int, amount: int) -> None:
    """Subtract from what v holds."""
    excess = net.excess[v] - amount
    while excess <= 0 and net.carry[v]:
        excess += CHUNK
        net.carry[v] -= 1
    net.excess[v] = excess


@inline
def shift(arcs: Array, arc: int, amount: int) -> None:
    """Hand part of an arc's share to the other end of its edge."""
    arcs[arc].share -= amount
    arcs[arcs[arc].twin].share += amount


@inline
def is_large(net: Network, k: int) -> bool:
    arcs: int = net.first[k]
    return arcs > 2 * LARGE


@inline
def open_head(net: Network, arc: int, otherwise: int) -> int:
    """Return the head of an arc that has a share. Looking up another would be a wasted miss."""
    head: int = net.arcs[arc].head
    is_open: bool = net.arcs[arc].share != 0
    return otherwise + (head - otherwise) * is_open  # a branch could not be predicted


@inline
def fetch_arcs(net: Network, v: int) -> None:
    """Start loading v's arcs. The processor finds the rest of a long list by itself."""
    first, last = net.first[v], net.first[v + 1] - 1
    for line in range(6):
        prefetch(net.arcs, min(first + line * _ARCS_A_LINE, last))


@inline
def look_ahead(net: Network, done: int, reached: int) -> None:
    """Fetch the arcs of a vertex that a breadth-first search will soon take from `queue`."""
    if done + 2 * AHEAD < reached:
        prefetch(net.first, net.queue[done + 2 * AHEAD])
    if done + AHEAD < reached:
        fetch_arcs(net, net.queue[done + AHEAD])
