"""The exact hierarchy of an affinity that is reweighted to follow the groups."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.cold import solve_edges, solve_graph


def solve_parted(affinity: Graph, group: Array, threads: int | None) -> Snapshot:
    """Give edges between groups the least weight, and each other edge more than all of those.

    A connected piece of a group is then stronger than any set that spans pieces. So the hierarchy
    is that of the contracted pieces, with each piece's own below it. Solving these apart is faster.
    """
    u, v, nodes = affinity.u, affinity.v, len(group)
    inside = group.take(u) == group.take(v)
    inner, outer = inside.nonzero()[0], (~inside).nonzero()[0]
    weight = np.where(inside, np.maximum(affinity.weight, len(outer) + 1), 1)
    graph = Graph(affinity.names, u, v, weight, affinity.unit)
    if not (len(inner) and len(outer)):
        return solve_graph(graph, threads)
    _, blocks, _ = solve_edges(nodes, u[inner], v[inner], weight[inner], threads)
    piece, tops = _pieces(blocks["parent"])
    ends = piece[u[outer]], piece[v[outer]]
    above = solve_graph(
        Graph.from_rows(range(len(tops)), *ends, weight[outer], graph.unit), threads
    )
    # The clusters above the pieces keep their numbers, and those within them follow.
    parent = blocks["parent"] + (len(above) - nodes)
    parent[tops] = above.home
    levels = zip(blocks["p"][nodes:].tolist(), blocks["q"][nodes:].tolist(), strict=True)
    parents = above.parent + parent[nodes:].tolist()
    return Snapshot(graph, parent[:nodes], parents, [*above.levels, *levels])


def _pieces(parent: Array) -> tuple[Array, Array]:
    """Return the number of each block's tree in a forest, and the trees' roots."""
    tops, top = (parent == NONE).nonzero()[0], parent.astype(np.int64)
    top[tops] = tops
    while ((higher := top[top]) != top).any():
        top = higher
    return tops.searchsorted(top), tops
