"""Cutting atoms out of one shard and pasting them into another, with their edges and preflows.

Nothing is solved here: an atom is the same atom whether a child of it is a cluster or a hole. A
hole's size is that of what it stands for, so a move leaves the clusters around it as they were, and
costs only what moves.
"""

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST, vertices_of
from infoflow.actors.protocol.messages import Edges, Forest
from infoflow.actors.shard.directory import Directory, follow_edge, next_end, vertex_for
from infoflow.actors.shard.shipments import Part
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel, routine
from infoflow.engine.repair.agenda import check_later
from infoflow.engine.repair.reach import vertex_toward
from infoflow.engine.tree.arcs import attach, detach, swap_vertices
from infoflow.engine.tree.edges import free_edge, new_edge, reattach
from infoflow.engine.tree.items import close_journal, count_in, free_item, move, new_cluster
from infoflow.engine.tree.paths import common_cluster, join_path, offer_heavy
from infoflow.engine.tree.shares import fit_scale, split_edge
from infoflow.engine.tree.state import NODE, TOP, State


@entry
def cut(s: State, d: Directory, part: Part, kept: int, stand_in: int) -> None:
    """Remove a part.

    The cluster `kept` becomes a root. Or the hole with the label `stand_in` takes the first item's
    place, and the ends of all edges that led into it.
    """
    items, top, hole = s.items, part.items[0], NONE
    for e in part.edges:
        s.meta[0].total -= s.edges[e].weight
        s.edges[e].weight = 0
        follow_edge(s, d, e)
        detach(s, 2 * e)
        detach(s, 2 * e + 1)
        free_edge(s, e)
    if kept != NONE:
        _mount(s, kept, TOP, False, 0)
    if stand_in != NONE:
        hole, site = vertex_for(s, d, stand_in, 1), items[top].parent
        items[hole].size = items[top].size
        swap_vertices(s, hole, top)
        _mount(s, hole, site, items[site].heavy == top, items[top].size)
    for x in part.items[::-1]:
        if x != hole and x != kept:
            _free(s, d, x, hole)
    close_journal(s)


@kernel
def _free(s: State, d: Directory, x: int, heir: int) -> None:
    if s.items[x].kind == NODE:
        d.item_of[s.items[x].id] = NONE
        while s.items[x].first != NONE:
            reattach(s.items, s.ends, s.items[x].first, heir)
    free_item(s, x)


@kernel
def _mount(s: State, x: int, site: int, is_heavy: bool, old_size: int) -> None:
    """Make x a child of `site` in the place of another, which may have been the heavy one."""
    items, anchor = s.items, s.items[x].anchor
    move(s, x, site)
    if is_heavy:
        items[site].heavy = x
    else:
        items[anchor].head = x
    y, path = site, items[site].anchor
    while is_heavy and items[y].anchor == path:
        items[y].anchor, items[anchor].head = anchor, y
        y = items[y].parent
    while site != TOP and items[x].size != old_size:
        items[site].size += items[x].size - old_size
        site = items[site].parent


@entry
def plant(s: State, d: Directory, forest: Forest) -> None:
    """Paste trees under the top, as yet without their edges."""
    placed = _build(s, d, forest, NONE, NONE)
    for i in range(len(placed)):
        if forest.parent[i] == NONE:
            _mount(s, placed[i], TOP, False, 0)
    close_journal(s)


@entry
def plant_around(s: State, d: Directory, forest: Forest, seam: int, roots: Array) -> None:
    """Paste a tree under the top, with these roots in the place of its leaf labelled `seam`."""
    root = roots[0] if len(roots) == 1 else _gather(s, roots)
    _mount(s, _build(s, d, forest, seam, root)[0], TOP, False, 0)
    check_later(s, root)
    close_journal(s)


@entry
def plant_at(s: State, d: Directory, forest: Forest, seam: int) -> None:
    """Paste trees in the place of the hole labelled `seam`, which may be among their leaves."""
    items, hole = s.items, d.item_of[seam]
    site, size = items[hole].parent, items[hole].size
    is_heavy = items[site].heavy == hole
    move(s, hole, NONE)
    items[hole].head = hole
    placed = _build(s, d, forest, seam, hole)
    tops = np.count_nonzero(forest.parent == NONE)
    top = placed[0] if tops == 1 else _gather(s, placed[:tops])
    swap_vertices(s, hole, top)
    _mount(s, top, site, is_heavy, size)
    check_later(s, top)
    close_journal(s)


@kernel
def _gather(s: State, parts: Array) -> int:
    """The components of a region that fell apart are the children of an atom of level 0."""
    cluster = new_cluster(s, 0, 1)
    for x in parts:
        _adopt(s, cluster, x)
    join_path(s.items, cluster)
    return cluster


@kernel
def _adopt(s: State, cluster: int, x: int) -> None:
    move(s, x, cluster)
    count_in(s.items, cluster, x, 1)
    offer_heavy(s.items, cluster, x, NONE)


@routine
def _build(s: State, d: Directory, forest: Forest, seam: int, leaf: int) -> Array:
    """Make a forest's items, with `leaf` for the label `seam`. Its tops get no parent."""
    placed = np.empty(len(forest.label), np.int64)
    for i, label in enumerate(forest.label):
        if label == NONE:
            placed[i] = new_cluster(s, forest.p[i], forest.q[i])
        elif label != seam:
            placed[i] = vertex_for(s, d, label, forest.size[i])
        else:
            placed[i] = leaf
            if s.items[leaf].kind == NODE and s.items[leaf].id == seam:
                s.items[leaf].size = forest.size[i]
    for i in range(len(placed) - 1, -1, -1):
        if forest.label[i] == NONE:
            join_path(s.items, placed[i])
        if forest.parent[i] != NONE:
            _adopt(s, placed[forest.parent[i]], placed[i])
    return placed


@entry
def hand_out_ends(s: State, d: Directory, labels: Array, seam: int) -> None:
    """Move the ends of the vertices that left a hole to their items. Free it if it is gone."""
    hole = d.item_of[seam]
    is_gone, has_holes = s.items[hole].parent == NONE, False
    for label in labels:
        has_holes |= label != NONE and label != seam and label & 1 == 1
        h = NONE if label & 1 else d.first[label]
        while h != NONE:
            _rehome(s, d, h)
            h = next_end(d, h)
    h = s.items[hole].first if is_gone or has_holes else NONE
    while h != NONE:
        following = s.ends[h].next
        _rehome(s, d, h)
        h = following
    if is_gone:
        _free(s, d, hole, NONE)
    close_journal(s)


@kernel
def _rehome(s: State, d: Directory, h: int) -> None:
    x = d.item_of[vertices_of(d.home, s.edges[h >> 1].pair)[h & 1]]
    if x != s.ends[h].node:
        reattach(s.items, s.ends, h, x)


@entry
def add_edges(s: State, d: Directory, edges: Edges) -> None:
    """Give planted atoms their edges and shares."""
    s.meta[0].total += edges.weight.sum()
    fit_scale(s, s.meta[0].total)
    for i, pair in enumerate(edges.pair):
        a, b = vertices_of(d.home, pair)
        u, v = d.item_of[a], d.item_of[b]
        e, owner = new_edge(s, pair, u, v), common_cluster(s.items, u, v)
        s.edges[e].weight = edges.weight[i]
        split_edge(s, e, owner, edges.share[i])
        follow_edge(s, d, e)
        for h in range(2 * e, 2 * e + 2):
            attach(s, h, vertex_toward(s, owner, h))


@entry
def drop_lone(s: State, d: Directory, tops: Array) -> None:
    """Forget the nodes among these that have sunk to the top of the outermost region."""
    for x in tops:
        item = s.items[x]
        if item.kind == NODE and not item.id & 1 and d.home[item.id] == OUTERMOST:
            _free(s, d, x, NONE)
    close_journal(s)
