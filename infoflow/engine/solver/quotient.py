"""The graph that a run of links forms once the atoms found so far are contracted."""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.flow.network import LARGE, Network, give
from infoflow.engine.solver.problem import outermost, swap_links

VERTEX = record(block="i4", degree="i4", weight="i8")
PAIR = record(a="i4", b="i4", arc="i4")

# How many links early a pass fetches what it will need, and what it needs to find that.
_SOON, _LATER = 16, 32


class Quotient(NamedTuple):
    vertices: Array
    pairs: Array  # for each link of the run: its ends as vertices, and the arc from a
    pivots: Array
    component: Array  # union-find; apart from `vertices`, so that it stays in the cache
    cursor: Array  # for counting sorts


@routine
def new_quotient(vertices: int, edges: int) -> Quotient:
    narrow = np.empty((3, vertices + 1), np.int32)
    return Quotient(
        np.empty(vertices, VERTEX), np.empty(edges, PAIR), narrow[0], narrow[1], narrow[2]
    )


@inline
def _looks_ahead(edges: int, i: int) -> bool:
    return edges > max(LARGE, i + 2 * _LATER)


@kernel
def unsettled_first(links: Array) -> int:
    """Move the unsettled links to the front, and count them."""
    count = 0
    for i in range(len(links)):
        prefetch(links, i + 2 * _LATER)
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
        link, later = links[i], links[min(i + _LATER, len(links) - 1)]
        prefetch(blocks, later.a)
        prefetch(blocks, later.b)
        if _looks_ahead(len(links), i):
            _expect_ends(graph, links, blocks, i)
        link.a, link.b = outermost(blocks, link.a), outermost(blocks, link.b)
        graph.pairs[i].a, k = _count_end(graph.vertices, blocks, link.a, link.weight, k)
        graph.pairs[i].b, k = _count_end(graph.vertices, blocks, link.b, link.weight, k)
        weight += link.weight
    for v in range(k):
        blocks[graph.vertices[v].block].local = NONE
    return k, weight


@inline
def _expect_ends(graph: Quotient, links: Array, blocks: Array, i: int) -> None:
    soon = links[i + _SOON]
    prefetch(links, i + 3 * _LATER)
    prefetch(graph.vertices, blocks[soon.a].local)
    prefetch(graph.vertices, blocks[soon.b].local)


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
    component = graph.component
    for v in range(k):
        component[v] = v
    components = k
    for i in range(edges):
        if _looks_ahead(edges, i):
            prefetch(component, graph.pairs[i + _LATER].b)
        a, b = _root(component, graph.pairs[i].a), _root(component, graph.pairs[i].b)
        if a != b:
            component[max(a, b)] = min(a, b)
            components -= 1
            if components == 1:
                break
    return components


@inline
def _root(component: Array, v: int) -> int:
    while component[v] != v:
        component[v] = component[component[v]]
        v = component[v]
    return v


@kernel
def sort_by_component(graph: Quotient, links: Array, k: int) -> None:
    """Make each component's links adjacent. Vertex v's `degree` becomes the end of its run."""
    vertices, pairs, cursor = graph.vertices, graph.pairs, graph.cursor
    for v in range(k):
        vertices[v].degree = 0
    for i in range(len(links)):
        pairs[i].a = _root(graph.component, pairs[i].a)
        vertices[pairs[i].a].degree += 1
    end = 0
    for v in range(k):
        cursor[v] = end
        end += vertices[v].degree
        vertices[v].degree = end
    for v in range(k):
        while cursor[v] < vertices[v].degree:
            i = cursor[v]
            home = pairs[i].a
            place = cursor[home]
            if place != i:
                swap_links(links, i, place)
                pairs[i].a, pairs[place].a = pairs[place].a, home
            cursor[home] += 1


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
        pair, soon = graph.pairs[i], graph.pairs[min(i + _LATER, len(links) - 1)]
        prefetch(net.arcs, net.current[soon.a])
        prefetch(net.arcs, net.current[soon.b])
        if _looks_ahead(len(links), i):
            prefetch(links, i + 2 * _LATER)
            prefetch(net.current, graph.pairs[i + 2 * _LATER].b)
            prefetch(net.excess, soon.b)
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
        prefetch(arcs, graph.pairs[min(i + _LATER, len(links) - 1)].arc)
        if _looks_ahead(len(links), i):
            _expect_shares(net, graph, links, i)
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


@inline
def _expect_shares(net: Network, graph: Quotient, links: Array, i: int) -> None:
    soon = graph.pairs[i + _SOON]
    prefetch(links, i + 2 * _LATER)
    prefetch(net.group, graph.pairs[i + _LATER].b)
    if soon.arc != NONE and net.group[soon.a] != net.group[soon.b]:
        prefetch(net.arcs, net.arcs[soon.arc].twin)
        prefetch(net.excess, soon.b)


@kernel
def grouped_first(net: Network, graph: Quotient, links: Array) -> int:
    """Move the links inside too-dense sets to the front, and count them."""
    count = 0
    for i in range(len(links)):
        prefetch(links, i + _LATER)
        if _looks_ahead(len(links), i):
            prefetch(net.group, graph.pairs[i + _LATER].b)
        group = net.group[graph.pairs[i].a]
        if group != NONE and group == net.group[graph.pairs[i].b]:
            if i != count:
                swap_links(links, i, count)
            count += 1
    return count
