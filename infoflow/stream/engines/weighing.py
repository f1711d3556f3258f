"""Kernels that read many edges of the live state at once."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.tree.edges import find_edge
from infoflow.engine.tree.state import State


@entry
def weights_of(s: State, pairs: Array) -> Array:
    weights = np.zeros(len(pairs), np.int64)
    for i in range(len(pairs)):
        e = find_edge(s, pairs[i])
        if e != NONE:
            weights[i] = s.edges[e].weight
    return weights


def pairs_under(s: State, limit: int) -> Array:
    """Return the pairs of the edges of less weight."""
    edges = s.edges[: s.meta["used_edges"][0]]
    return np.asarray(edges["pair"][(edges["weight"] > 0) & (edges["weight"] < limit)])


@entry
def pairs_at(s: State, nodes: Array) -> Array:
    """Return the pair of each edge, once for each of its ends among the nodes."""
    pairs = np.empty(_list_pairs(s, nodes, nodes[:0]), np.int64)
    _list_pairs(s, nodes, pairs)
    return pairs


@kernel
def _list_pairs(s: State, nodes: Array, pairs: Array) -> int:
    """Count the pairs, and write as many as fit."""
    count = 0
    for node in nodes:
        h = s.items[node].first
        while h != NONE:
            if count < len(pairs):
                pairs[count] = s.edges[h >> 1].pair
            count += 1
            h = s.ends[h].next
    return count
