"""The graph that a run of links forms once the atoms found so far are contracted."""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.flow.network import Network, give
from infoflow.engine.solver.problem import outermost, swap_links

VERTEX = record(block="i4", degree="i4", weight="i8", component="i4", cursor="i4")
PAIR = record(a="i4", b="i4", arc="i4")

_AHEAD = 16  # how many links early a pass fetches what it will need


class Quotient(NamedTuple):
    vertices: Array
    pairs: Array  # for each link of the run: its ends as vertices, and the arc from a
    pivots: Array


@routine
def new_quotient(vertices: int, edges: int) -> Quotient:
    return Quotient(
        np.empty(vertices + 1, VERTEX), np.empty(edges, PAIR), np.empty(vertices, np.int32)
    )


@kernel
def unsettled_first(links: Array) -> int:
    """Move the unsettled links to the front, and count them."""
    count = 0
    for i in range(len(links)):
        if links[i].atom == NONE:
            if i != count:
                swap_links(links, i, count)
            count += 1
    return count


@kernel
def number_vertices(graph: Quotient, links: Array, blocks: Array) -> tuple[int, int]:
    """Number the links' outermost ends from 0. Return how many they are, and the total weight."""
    k = weight = 0
    for i in range(len(links)):
        link, later = links[i], links[min(i + _AHEAD, len(links) - 1)]
        prefetch(blocks, later.a)
        prefetch(blocks, later.b)
        link.a, link.b = outermost(blocks, link.a), outermost(blocks, link.b)
        graph.pairs[i].a, k = _count_end(graph.vertices, blocks, link.a, link.weight, k)
        graph.pairs[i].b, k = _count_end(graph.vertices, blocks, link.b, link.weight, k)
        weight += link.weight
    for v in range(k):
        blocks[graph.vertices[v].block].local = NONE
    return k, weight


@inline
def _count_end(vertices: Array, blocks: Array, block: int, weight: int, k: int) -> tuple[int, int]:
    v = blocks[block].local
    if v == NONE:
        v = blocks[block].local = k
        vertices[v].block = block
        vertices[v].degree = vertices[v].weight = 0
        k += 1
    vertices[v].degree += 1
    vertices[v].weight += weight
    return v, k


@kernel
def count_components(graph: Quotient, k: int, edges: int) -> int:
    vertices = graph.vertices
    for v in range(k):
        vertices[v].component = v
    components = k
    for i in range(edges):
        a, b = _component(vertices, graph.pairs[i].a), _component(vertices, graph.pairs[i].b)
        if a != b:
            vertices[max(a, b)].component = min(a, b)
            components -= 1
            if components == 1:
                break
    return components


@inline
def _component(vertices: Array, v: int) -> int:
    while vertices[v].component != v:
        vertices[v].component = vertices[vertices[v].component].component
        v = vertices[v].component
    return v


@kernel
def sort_by_component(graph: Quotient, links: Array, k: int) -> None:
    """Make each component's links adjacent. Vertex v's `degree` becomes the end of its run."""
    vertices, pairs = graph.vertices, graph.pairs
    for v in range(k):
        vertices[v].degree = 0
    for i in range(len(links)):
        pairs[i].a = _component(vertices, pairs[i].a)
        vertices[pairs[i].a].degree += 1
    end = 0
    for v in range(k):
        vertices[v].cursor = end
        end += vertices[v].degree
        vertices[v].degree = end
    for v in range(k):
        while vertices[v].cursor < vertices[v].degree:
            i = vertices[v].cursor
            home = vertices[pairs[i].a]
            if home.cursor != i:
                swap_links(links, i, home.cursor)
                pairs[i].a, pairs[home.cursor].a = pairs[home.cursor].a, pairs[i].a
            home.cursor += 1


@inline
def scaled(weight: int, p: int, q: int, heavy: int) -> int:
    """Return an edge's capacity. Beyond γ = p/q, more weight changes no cluster at γ."""
    return weight * q if weight <= heavy else p + 1


@kernel
def load_network(
    net: Network, graph: Quotient, links: Array, k: int, pivot: int, p: int, q: int
) -> None:
    """Deal out the edges by their hints. The pivot's go to their other ends, without arcs."""
    _lay_out(net, graph, len(links), k, pivot)
    for v in range(k):
        net.excess[v] = -p
        net.carry[v] = 0
    net.excess[pivot] = 0
    heavy = p // q
    for i in range(len(links)):
        pair, later = graph.pairs[i], graph.pairs[min(i + _AHEAD, len(links) - 1)]
        prefetch(net.arcs, net.current[later.a])
        prefetch(net.arcs, net.current[later.b])
        a, b = pair.a, pair.b
        capacity = scaled(links[i].weight, p, q, heavy)
        if a == pivot or b == pivot:
            pair.arc = NONE
            give(net, a + b - pivot, capacity)
            continue
        hint = links[i].hint
        share = capacity if hint >= 1 else min(int(hint * capacity + 0.5), capacity)
        pair.arc = net.current[a]
        _add_arc(net, a, b, net.current[b], share)
        _add_arc(net, b, a, pair.arc, capacity - share)


@kernel
def _lay_out(net: Network, graph: Quotient, edges: int, k: int, pivot: int) -> None:
    for v in range(k):
        net.current[v] = graph.vertices[v].degree
    for i in range(edges):
        a, b = graph.pairs[i].a, graph.pairs[i].b
        if a == pivot or b == pivot:
            net.current[a + b - pivot] -= 1
    net.current[pivot] = net.first[0] = 0
    for v in range(k):
        net.first[v + 1] = net.first[v] + net.current[v]
        net.current[v] = net.first[v]


@inline
def _add_arc(net: Network, v: int, head: int, twin: int, share: int) -> None:
    arc = net.arcs[net.current[v]]
    net.current[v] += 1
    arc.head = head
    arc.twin = twin
    arc.share = share
    give(net, v, share)


@kernel
def keep_shares(net: Network, graph: Quotient, links: Array, pivot: int, p: int, q: int) -> None:
    """Copy the preflow to the links, then take the pivot's group out of the network."""
    arcs = net.arcs
    heavy = p // q
    for i in range(len(links)):
        link, pair = links[i], graph.pairs[i]
        prefetch(arcs, graph.pairs[min(i + _AHEAD, len(links) - 1)].arc)
        capacity = scaled(link.weight, p, q, heavy)
        if pair.arc == NONE:
            link.share = capacity if pair.b == pivot else 0
        else:
            link.share = arcs[pair.arc].share
        link.hint = link.share / capacity
        a_gone, b_gone = net.group[pair.a] == pivot, net.group[pair.b] == pivot
        if a_gone != b_gone:
            # The end that stays holds the whole edge, or it would have been reached.
            net.excess[pair.b if a_gone else pair.a] -= capacity
            if pair.arc != NONE:
                arcs[pair.arc].share = arcs[arcs[pair.arc].twin].share = 0


@kernel
def grouped_first(net: Network, graph: Quotient, links: Array) -> int:
    """Move the links inside too-dense sets to the front, and count them."""
    count = 0
    for i in range(len(links)):
        group = net.group[graph.pairs[i].a]
        if group != NONE and group == net.group[graph.pairs[i].b]:
            if i != count:
                swap_links(links, i, count)
            count += 1
    return count
