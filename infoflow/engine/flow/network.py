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
def look_ahead(net: Network, done: int, reached: int) -> None:
    """Fetch the arcs of a vertex that a breadth-first search will soon take from `queue`."""
    if done + 4 < reached:
        v = net.queue[done + 4]
        first, last = net.first[v], net.first[v + 1] - 1
        prefetch(net.arcs, first)
        prefetch(net.arcs, (first + last) >> 1)
        prefetch(net.arcs, last)
