"""The engine's state as plain columns, free of links and of gaps.

An image is how memory is given back, and what a snapshot or a checkpoint is made from.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.edges import hold, index_edge, new_edge, pair_of
from infoflow.engine.jit import entry, kernel
from infoflow.engine.paths import child_toward, common_cluster, list_top_down, recut_paths
from infoflow.engine.state import CLUSTER, NODE, TOP, State
from infoflow.engine.tree import close_journal, count_in, move, new_cluster, new_node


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
    share: Array  # what u holds, scaled by the q of the edge's level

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
    return EdgeImage(u, v, s.edges["weight"][live], s.ends["share"][2 * live])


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
    for i in range(list_top_down(s) - 1, 0, -1):
        count_in(s.items, s.items[s.queue[i]].parent, s.queue[i], 1)
    recut_paths(s)
    close_journal(s)
    for i in range(len(edges.u)):
        _load_edge(s, clusters + edges.u[i], clusters + edges.v[i], edges.weight[i], edges.share[i])


@kernel
def _load_edge(s: State, u: int, v: int, weight: int, share: int) -> None:
    e = new_edge(s, pair_of(u, v), u, v)
    owner = common_cluster(s.items, u, v)
    s.edges[e].weight, s.edges[e].owner = weight, owner
    s.items[owner].own += 1
    s.meta[0].total += weight
    rest = weight * s.items[owner].q - share
    hold(s.items, s.ends, child_toward(s.items, s.meta, owner, u), 2 * e, share)
    hold(s.items, s.ends, child_toward(s.items, s.meta, owner, v), 2 * e + 1, rest)


@entry
def fill_buckets(s: State) -> None:
    for e in range(s.meta[0].used_edges):
        if s.edges[e].weight:
            index_edge(s, e)
