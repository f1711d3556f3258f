"""The edge table: by pair of nodes, and by node."""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.tree.items import scramble
from infoflow.engine.tree.state import State


@inline
def pair_of(u: int, v: int) -> int:
    return min(u, v) << 32 | max(u, v)


@inline
def _bucket(buckets: Array, pair: int) -> int:
    return scramble(pair) & (len(buckets) - 1)


@inline
def expect_edges(s: State, soon: int, later: int) -> None:
    """Start loading what `find_edge` will need for two pairs. `soon` was once `later`."""
    prefetch(s.buckets, _bucket(s.buckets, later))
    prefetch(s.edges, s.buckets[_bucket(s.buckets, soon)])


@kernel
def find_edge(s: State, pair: int) -> int:
    e = int(s.buckets[_bucket(s.buckets, pair)])
    while e != NONE and s.edges[e].pair != pair:
        e = s.edges[e].chain
    return e


@inline
def index_edge(buckets: Array, edges: Array, e: int) -> None:
    bucket = _bucket(buckets, edges[e].pair)
    edges[e].chain = buckets[bucket]
    buckets[bucket] = e


@kernel
def new_edge(s: State, pair: int, u: int, v: int) -> int:
    """Add an edge of weight 0, which no cluster owns yet."""
    meta = s.meta[0]
    e = int(meta.free_edge)
    if e == NONE:
        e = meta.used_edges
        meta.used_edges += 1
    else:
        meta.free_edge = s.edges[e].chain
    meta.edges += 1
    s.edges[e].pair, s.edges[e].weight = pair, 0
    s.edges[e].target = NONE
    for h in range(2 * e, 2 * e + 2):
        s.ends[h].share, s.ends[h].vertex, s.ends[h].untested = 0, NONE, False
    _link(s.items, s.ends, 2 * e, u)
    _link(s.items, s.ends, 2 * e + 1, v)
    index_edge(s.buckets, s.edges, e)
    return e


@kernel
def free_edge(s: State, e: int) -> None:
    bucket = _bucket(s.buckets, s.edges[e].pair)
    before = s.buckets[bucket]
    if before == e:
        s.buckets[bucket] = s.edges[e].chain
    else:
        while s.edges[before].chain != e:
            before = s.edges[before].chain
        s.edges[before].chain = s.edges[e].chain
    _unlink(s.items, s.ends, 2 * e)
    _unlink(s.items, s.ends, 2 * e + 1)
    meta = s.meta[0]
    s.edges[e].chain = meta.free_edge
    meta.free_edge = e
    meta.edges -= 1


@kernel
def reattach(items: Array, ends: Array, h: int, node: int) -> None:
    """Move an end to another node of the same vertex."""
    _unlink(items, ends, h)
    _link(items, ends, h, node)


@kernel
def _link(items: Array, ends: Array, h: int, node: int) -> None:
    end = ends[h]
    end.node = node
    end.previous, end.next = NONE, items[node].first
    if end.next != NONE:
        ends[end.next].previous = h
    items[node].first = h


@kernel
def _unlink(items: Array, ends: Array, h: int) -> None:
    end = ends[h]
    if end.previous == NONE:
        items[end.node].first = end.next
    else:
        ends[end.previous].next = end.next
    if end.next != NONE:
        ends[end.next].previous = end.previous
