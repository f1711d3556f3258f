"""Kernels that read the live state."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry
from infoflow.engine.tree.edges import find_edge, pair_of
from infoflow.engine.tree.items import first_node, next_node
from infoflow.engine.tree.paths import common_cluster
from infoflow.engine.tree.state import CLUSTER, TOP, State


@entry
def describe_pair(s: State, u: int, v: int) -> tuple[int, int, int]:
    """Return the level p/q of two nodes, and the weight between them."""
    cluster = s.items[s.items[u].parent if u == v else common_cluster(s.items, u, v)]
    e = find_edge(s, pair_of(u, v))
    return cluster.p, cluster.q, 0 if e == NONE else s.edges[e].weight


@entry
def highest_above(items: Array, node: int, threshold: float) -> int:
    """Return the highest item at or above a node with no level at or below the threshold."""
    x = node
    while x != TOP:
        head = items[items[x].anchor].head
        step = items[x].parent
        if head != x and items[head].p > threshold * items[head].q:
            step = head
        if items[step].p <= threshold * items[step].q:
            break
        x = step
    return x


@entry
def list_members(items: Array, cluster: int) -> Array:
    members = np.empty(items[cluster].size, np.int32)
    node = first_node(items, cluster)
    for i in range(len(members)):
        members[i] = node
        node = next_node(items, cluster, node)
    return members


@entry
def list_child_clusters(items: Array, cluster: int) -> Array:
    children = np.empty(items[cluster].children, np.int32)
    count, child = 0, items[cluster].first
    while child != NONE:
        children[count] = child
        count += items[child].kind == CLUSTER
        child = items[child].next
    return children[:count]
