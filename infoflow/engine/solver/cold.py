"""One-shot solving of a whole graph."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, uncompiled
from infoflow.engine.base.threads import thread_count
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.hints import even_out
from infoflow.engine.solver.parallel import GRAIN, solve_piece
from infoflow.engine.solver.problem import Piece, new_piece, set_link, set_unit


@entry
def _fill(piece: Piece, nodes: int, u: Array, v: Array, weight: Array) -> None:
    for node in range(nodes):
        set_unit(piece.units, node, node, 1, True)
    for edge in range(len(u)):
        set_link(piece.links, edge, u[edge], v[edge], edge, weight[edge], 0.5)
    even_out(piece.links, nodes)


def solve_edges(
    nodes: int, u: Array, v: Array, weight: Array, threads: int | None = 1
) -> tuple[Array, Array, int]:
    """Return the settled links, the units, and the arcs scanned.

    The number of threads can change only the order of the atoms among the units.
    """
    piece = uncompiled(new_piece)(nodes, len(u))
    _fill(piece, nodes, u, v, weight)
    used, scanned = solve_piece(piece, nodes, thread_count(threads))
    return piece.links, piece.units[:used], scanned


def solve_graph(graph: Graph, threads: int | None = None) -> Snapshot:
    """Return the hierarchy, which is the same for any number of threads."""
    nodes = len(graph.names)
    _, units, _ = solve_edges(nodes, graph.u, graph.v, graph.weight, threads)
    levels = list(zip(units["p"][nodes:].tolist(), units["q"][nodes:].tolist(), strict=True))
    outermost = units["parent"] == NONE
    parent = np.where(outermost, NONE, units["parent"] - nodes)
    if outermost.sum() > 1:
        parent[outermost] = len(levels)
        parent = np.append(parent, NONE)
        levels.append((0, 1))
    return Snapshot(graph, parent[:nodes], parent[nodes:].tolist(), levels)


def solve_graphs(graphs: Sequence[Graph], threads: int | None = None) -> list[Snapshot]:
    """Return the hierarchies of several graphs, solved side by side."""
    threads = thread_count(threads)
    at_once = min(threads, sum(len(graph.u) >= GRAIN for graph in graphs))
    if at_once < 2:
        return [solve_graph(graph, threads) for graph in graphs]
    with ThreadPoolExecutor(at_once, "infoflow-solver") as pool:
        return list(pool.map(partial(solve_graph, threads=threads // at_once), graphs))
