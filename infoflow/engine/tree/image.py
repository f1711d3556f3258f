"""The engine's state as plain columns, free of links and of gaps.

An image is how memory is given back, and what a snapshot or a checkpoint is made from.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.tree.arcs import pack, place
from infoflow.engine.tree.edges import index_edge, pair_of
from infoflow.engine.tree.items import close_journal, move, new_cluster, new_node
from infoflow.engine.tree.paths import child_toward, common_cluster, recount
from infoflow.engine.tree.shares import fit_scale, share_out, split_edge
from infoflow.engine.tree.state import CLUSTER, NODE, TOP, State


class TreeImage(NamedTuple):
    number: Array  # for each node, in order of arrival
    home: Array
    parent: Array  # for each cluster; the first is the top
    p: Array
    q: Array
    id: Array


class EdgeImage(NamedTuple):
    u: Array
    v: Array
    weight: Array
    share: Array  # what u holds, scaled by the q of the edge's level and rounded

    @classmethod
    def empty(cls) -> "EdgeImage":
        return cls(*(np.empty(0, type) for type in ("i4", "i4", "i8", "i8")))


def tree_image(items: Array) -> tuple[TreeImage, Array]:
    """Return the tree's image, and the items of its nodes."""
    nodes = np.flatnonzero(items["kind"] == NODE)
    nodes = nodes[np.argsort(items["id"][nodes])]
    clusters = np.flatnonzero(items["kind"] == CLUSTER)
    index = _positions(clusters, len(items))
    parent = items["parent"]
    image = TreeImage(
        items["id"][nodes],
        index[parent[nodes]],
        index[parent[clusters]],
        *(items[field][clusters] for field in ("p", "q", "id")),
    )
    return image, nodes


def edge_image(s: State, nodes: Array) -> EdgeImage:
    live = np.flatnonzero(s.edges["weight"][: s.meta[0]["used_edges"]])
    index = _positions(nodes, s.meta[0]["used_items"])
    u, v = index[s.ends["node"][2 * live]], index[s.ends["node"][2 * live + 1]]
    return EdgeImage(u, v, s.edges["weight"][live], _shares_out(s, live))


@entry
def _shares_out(s: State, edges: Array) -> Array:
    shares = np.empty(len(edges), np.int64)
    for i, e in enumerate(edges):
        shares[i] = share_out(s, e)
    return shares


def _positions(chosen: Array, among: int) -> Array:
    index = np.full(among + 1, NONE, np.int32)  # the last entry maps NONE to itself
    index[chosen] = np.arange(len(chosen))
    return index


@entry
def load_image(s: State, tree: TreeImage, edges: EdgeImage) -> None:
    """Fill an empty state, without solving. Cluster c becomes item c, and the nodes follow."""
    clusters = len(tree.parent)
    s.items[TOP].id = tree.id[0]
    for c in range(1, clusters):
        s.items[new_cluster(s, tree.p[c], tree.q[c])].id = tree.id[c]
    for c in range(1, clusters):
        move(s, c, tree.parent[c])
    for node in range(len(tree.number)):
        move(s, new_node(s, tree.number[node]), tree.home[node])
    recount(s)
    close_journal(s)
    if not len(edges.u):
        return
    # Short passes let the processor overlap their cache misses, which are most of the cost.
    fit_scale(s, edges.weight.sum())
    _fill_edges(s, edges, clusters)
    _thread_ends(s.items, s.ends[: 2 * len(edges.u)], s.queue)
    _own_edges(s, edges.share)
    _fill_buckets(s.buckets, s.edges[: len(edges.u)])


@kernel
def _fill_edges(s: State, image: EdgeImage, first_node: int) -> None:
    meta = s.meta[0]
    meta.edges = meta.used_edges = len(image.u)
    for e in range(len(image.u)):
        u, v, edge = first_node + image.u[e], first_node + image.v[e], s.edges[e]
        edge.pair, edge.weight, edge.target = pair_of(u, v), image.weight[e], NONE
        s.ends[2 * e].node, s.ends[2 * e + 1].node = u, v
        meta.total += edge.weight


@kernel
def _thread_ends(items: Array, ends: Array, latest: Array) -> None:
    """Link the ends of each node."""
    latest[:] = NONE
    for h in range(len(ends)):
        ends[h].previous, latest[ends[h].node] = latest[ends[h].node], h
    latest[:] = NONE
    for h in range(len(ends) - 1, -1, -1):
        ends[h].next, latest[ends[h].node] = latest[ends[h].node], h
    for x in range(len(latest)):
        if latest[x] != NONE:
            items[x].first = latest[x]


@kernel
def _own_edges(s: State, shares: Array) -> None:
    items, ends = s.items, s.ends
    for e in range(len(shares)):
        owner = common_cluster(items, ends[2 * e].node, ends[2 * e + 1].node)
        split_edge(s, e, owner, shares[e])
        for h in range(2 * e, 2 * e + 2):
            child = child_toward(items, s.meta, owner, ends[h].node)
            place(s.vertices, ends, h, items[child].vertex)
    pack(s)


@kernel
def _fill_buckets(buckets: Array, edges: Array) -> None:
    for e in range(len(edges)):
        if edges[e].weight:
            index_edge(buckets, edges, e)


@entry
def fill_buckets(s: State) -> None:
    _fill_buckets(s.buckets, s.edges[: s.meta[0].used_edges])
