"""How a shard finds things by label: a vertex's item, and all edges of a node.

A node inside a hole has no item here, and the engine lists its ends at the hole. So the ends are
listed a second time, by node. A vertex's `id` is its label. The end 2e is that of e's lower node.
"""

from typing import NamedTuple

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST, extended, vertices_of
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, inline, kernel
from infoflow.engine.base.rows import ADD, OP, PAIR, WEIGHT, U, V
from infoflow.engine.tree.items import close_journal, count_in, move, new_node
from infoflow.engine.tree.state import TOP, State

_NEXT, _PREVIOUS = 0, 1


class Directory(NamedTuple):
    home: Array  # by label, as are the next two
    item_of: Array
    first: Array  # for a node, its first end; for a hole, how many edges its region has here
    links: Array  # by end: the node's next and previous end
    listed: Array  # by edge


def new_directory(home: Array) -> Directory:
    empty = Directory(home, home[:0], home[:0], np.empty((0, 2), np.int32), np.empty(0, np.bool_))
    return covering(empty, len(home), 0)


def covering(d: Directory, labels: int, edges: int) -> Directory:
    """Return the directory, enlarged if need be. A label that it has not heard of is outermost."""
    if labels > len(d.item_of):
        first = extended(d.first, labels)
        first[len(d.first) | 1 :: 2] = 0
        d = d._replace(item_of=extended(d.item_of, labels), first=first)
        d = d._replace(home=extended(d.home, len(first), OUTERMOST))
    if edges > len(d.listed):
        links, listed = np.empty((2 * edges, 2), np.int32), np.zeros(edges, np.bool_)
        links[: len(d.links)], listed[: len(d.listed)] = d.links, d.listed
        d = d._replace(links=links, listed=listed)
    return d


@kernel
def vertex_for(s: State, d: Directory, label: int, size: int) -> int:
    """Return a label's item, which is made under the top if there is none."""
    if d.item_of[label] == NONE:
        x = d.item_of[label] = new_node(s, label)
        s.items[x].size = size
        move(s, x, TOP)
        count_in(s.items, TOP, x, 1)
    return int(d.item_of[label])


@entry
def address(s: State, d: Directory, pairs: Array, increments: Array) -> Array:
    """Return the engine's rows that add these increments, making the vertices that are new."""
    rows = np.empty((len(pairs), 5), np.int64)
    for i in range(len(pairs)):
        a, b = vertices_of(d.home, pairs[i])
        rows[i, OP], rows[i, WEIGHT], rows[i, PAIR] = ADD, increments[i], pairs[i]
        rows[i, U], rows[i, V] = vertex_for(s, d, a, 1), vertex_for(s, d, b, 1)
    close_journal(s)
    return rows


@entry
def follow_batch(s: State, d: Directory) -> None:
    for e in s.staged[: s.meta[0].staged]:
        follow_edge(s, d, e)


@kernel
def follow_edge(s: State, d: Directory, e: int) -> None:
    """List an edge if it has a weight, and else do not."""
    pair, exists = s.edges[e].pair, s.edges[e].weight > 0
    if exists == d.listed[e]:
        return
    d.listed[e] = exists
    d.first[2 * d.home[vertices_of(d.home, pair)[0]] + 1] += 1 if exists else -1
    for h in range(2 * e, 2 * e + 2):
        label = 2 * (pair & 0xFFFFFFFF if h & 1 else pair >> 32)
        if exists:
            _join(d, label, h, d.first[label])
            _join(d, label, NONE, h)
        else:
            _join(d, label, d.links[h, _PREVIOUS], d.links[h, _NEXT])


@inline
def _join(d: Directory, label: int, before: int, after: int) -> None:
    if before == NONE:
        d.first[label] = after
    else:
        d.links[before, _NEXT] = after
    if after != NONE:
        d.links[after, _PREVIOUS] = before


@inline
def next_end(d: Directory, h: int) -> int:
    return int(d.links[h, _NEXT])


@entry
def pairs_of_nodes(s: State, d: Directory, nodes: Array) -> Array:
    pairs = np.empty(_list_pairs(s, d, nodes, nodes[:0]), np.int64)
    _list_pairs(s, d, nodes, pairs)
    return pairs


@kernel
def _list_pairs(s: State, d: Directory, nodes: Array, pairs: Array) -> int:
    """Count the pairs, and write as many as fit."""
    count = 0
    for node in nodes:
        h = d.first[2 * node] if 2 * node < len(d.first) else NONE
        while h != NONE:
            if count < len(pairs):
                pairs[count] = s.edges[h >> 1].pair
            count, h = count + 1, next_end(d, h)
    return count
