"""Cutting atoms out of one shard and pasting them into another, with their edges and preflows.

Nothing is solved here: an atom is the same atom whether a child of it is a cluster or a hole. A
vertex's `id` is its label, and `item_of` maps back. The end 2e is that of edge e's lower node.
"""

import numpy as np

from infoflow.actors.protocol.labels import vertices_of
from infoflow.actors.protocol.messages import Edges, Forest
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.base.rows import ADD, OP, PAIR, WEIGHT, U, V
from infoflow.engine.repair.agenda import check_later
from infoflow.engine.repair.reach import vertex_toward
from infoflow.engine.tree.arcs import arcs_of, attach, detach, swap_vertices
from infoflow.engine.tree.edges import free_edge, new_edge, reattach
from infoflow.engine.tree.items import (
    close_journal,
    count_in,
    free_item,
    move,
    new_cluster,
    new_node,
)
from infoflow.engine.tree.paths import common_cluster, recount
from infoflow.engine.tree.shares import fit_scale, split_edge
from infoflow.engine.tree.state import NODE, TOP, State


@kernel
def _vertex(s: State, item_of: Array, label: int) -> int:
    """Return a label's item, which is made under the top if there is none."""
    if item_of[label] == NONE:
        item_of[label] = new_node(s, label)
        move(s, item_of[label], TOP)
        count_in(s.items, TOP, item_of[label], 1)
    return int(item_of[label])


@entry
def address(s: State, item_of: Array, home: Array, pairs: Array, increments: Array) -> Array:
    """Return the engine's rows that add these increments, making the vertices that are new."""
    rows = np.empty((len(pairs), 5), np.int64)
    for i in range(len(pairs)):
        a, b = vertices_of(home, pairs[i])
        rows[i, OP], rows[i, WEIGHT], rows[i, PAIR] = ADD, increments[i], pairs[i]
        rows[i, U], rows[i, V] = _vertex(s, item_of, a), _vertex(s, item_of, b)
    close_journal(s)
    return rows


@entry
def held_edges(s: State, holders: Array, count: int) -> Array:
    """List the `count` edges of some clusters, given all their children."""
    edges = np.empty(count, np.int64)
    found = 0
    for x in holders:
        for arc in arcs_of(s, s.items[x].vertex):
            if not arc.end & 1:
                edges[found] = arc.end >> 1
                found += 1
    return edges


@entry
def cut(s: State, item_of: Array, forest: Array, edges: Array, kept: int, stand_in: int) -> None:
    """Remove items, listed parents first, and their edges.

    The cluster `kept` becomes a root. Or the hole with the label `stand_in` takes the first item's
    place, and the ends of all edges that led into it.
    """
    for e in edges:
        s.meta[0].total -= s.edges[e].weight
        s.edges[e].weight = 0
        detach(s, 2 * e)
        detach(s, 2 * e + 1)
        free_edge(s, e)
    if kept != NONE:
        move(s, kept, TOP)
    hole = NONE
    if stand_in != NONE:
        hole = _vertex(s, item_of, stand_in)
        move(s, hole, s.items[forest[0]].parent)
        swap_vertices(s, hole, forest[0])
    for x in forest[::-1]:
        if x != hole and x != kept:
            _free(s, item_of, x, hole)
    close_journal(s)


@kernel
def _free(s: State, item_of: Array, x: int, heir: int) -> None:
    if s.items[x].kind == NODE:
        item_of[s.items[x].id] = NONE
        while s.items[x].first != NONE:
            reattach(s.items, s.ends, s.items[x].first, heir)
    free_item(s, x)


@entry
def plant(s: State, item_of: Array, home: Array, forest: Forest, seam: int, root: int) -> int:
    """Paste a forest, as yet without its edges. Return the item that may be out of order.

    With a `root`, the forest goes around that item, which replaces its leaf labelled `seam`. With
    a `seam` alone, it replaces the hole of that label. With neither, it stands under the top.
    """
    hole = int(item_of[seam]) if seam != NONE and root == NONE else NONE
    site = TOP if hole == NONE else int(s.items[hole].parent)
    placed = np.empty(len(forest.label), np.int64)
    for i, label in enumerate(forest.label):
        if label == NONE:
            placed[i] = new_cluster(s, forest.p[i], forest.q[i])
        else:
            placed[i] = root if label == seam and root != NONE else _vertex(s, item_of, label)
        move(s, placed[i], site if forest.parent[i] == NONE else placed[forest.parent[i]])
    if hole != NONE:
        swap_vertices(s, hole, placed[0] if len(placed) else hole)
        _hand_out_ends(s, item_of, home, hole)
    close_journal(s)
    return root if root != NONE or not len(placed) else int(placed[0])


@kernel
def _hand_out_ends(s: State, item_of: Array, home: Array, hole: int) -> None:
    """Move the ends of the nodes that left a hole to their vertices. Free it if nothing is left."""
    label = s.items[hole].id
    h = s.items[hole].first
    while h != NONE:
        following, pair = s.ends[h].next, s.edges[h >> 1].pair
        vertex = vertices_of(home, pair)[h & 1]
        if vertex != label:
            reattach(s.items, s.ends, h, item_of[vertex])
        h = following
    if home[label] == NONE:
        _free(s, item_of, hole, NONE)


@entry
def reshape(s: State, seams: Array) -> None:
    """After cuts or pastes, mend sizes and paths, and stack the seams that are out of order."""
    recount(s)
    for x in seams:
        if x != NONE:
            check_later(s, x)


@entry
def add_edges(s: State, item_of: Array, home: Array, edges: Edges) -> None:
    """Give planted atoms their edges and shares."""
    items = s.items
    s.meta[0].total += edges.weight.sum()
    fit_scale(s, s.meta[0].total)
    for i, pair in enumerate(edges.pair):
        a, b = vertices_of(home, pair)
        u, v = item_of[a], item_of[b]
        e, owner = new_edge(s, pair, u, v), common_cluster(items, u, v)
        s.edges[e].weight = edges.weight[i]
        split_edge(s, e, owner, edges.share[i])
        for h in range(2 * e, 2 * e + 2):
            attach(s, h, vertex_toward(s, owner, h))
