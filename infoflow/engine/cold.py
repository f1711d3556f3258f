"""One-shot solving of a whole graph."""

import numpy as np

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.graph import Graph
from infoflow.engine.jit import entry
from infoflow.engine.piece import new_piece, set_link, set_unit
from infoflow.engine.snapshot import Snapshot
from infoflow.engine.solver import solve


@entry
def solve_edges(nodes: int, u: Array, v: Array, weight: Array) -> tuple[Array, Array, int]:
    """Return the settled links, the units, and the arcs scanned."""
    piece = new_piece(nodes, len(u))
    for node in range(nodes):
        set_unit(piece.units, node, node, 1, True)
    for edge in range(len(u)):
        set_link(piece.links, edge, u[edge], v[edge], edge, weight[edge], 0.5)
    used, scanned = solve(piece, nodes, 0, 1)
    return piece.links, piece.units[:used], scanned


def solve_graph(graph: Graph) -> Snapshot:
    nodes = len(graph.names)
    _, units, _ = solve_edges(nodes, graph.u, graph.v, graph.weight)
    levels = list(zip(units["p"][nodes:].tolist(), units["q"][nodes:].tolist(), strict=True))
    outermost = units["parent"] == NONE
    parent = np.where(outermost, NONE, units["parent"] - nodes)
    if outermost.sum() > 1:
        parent[outermost] = len(levels)
        parent = np.append(parent, NONE)
        levels.append((0, 1))
    return Snapshot(graph, parent[:nodes], parent[nodes:].tolist(), levels)
