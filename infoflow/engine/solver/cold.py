"""One-shot solving of a whole graph."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry
from infoflow.engine.base.threads import thread_count
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.hints import even_out
from infoflow.engine.solver.parallel import solve_problem
from infoflow.engine.solver.problem import Problem, new_problem, set_block, set_link


@entry
def _fill(problem: Problem, nodes: int, u: Array, v: Array, weight: Array) -> None:
    for node in range(nodes):
        set_block(problem.blocks, node, node, 1)
    for edge in range(len(u)):
        set_link(problem.links, edge, u[edge], v[edge], edge, weight[edge], 0.5)
    even_out(problem.links, nodes)


def solve_edges(
    nodes: int,
    u: Array,
    v: Array,
    weight: Array,
    threads: int | None = 1,
    least: tuple[int, int] = (0, 1),
) -> tuple[Array, Array, int]:
    """Return the links, settled if their level is above `least`, the blocks, and the arcs scanned.

    The number of threads can change only the order of the atoms among the blocks.
    """
    problem = new_problem(nodes, len(u))
    _fill(problem, nodes, u, v, weight)
    used, scanned = solve_problem(problem, nodes, thread_count(threads), least)
    return problem.links, problem.blocks[:used], scanned


def solve_graph(graph: Graph, threads: int | None = None) -> Snapshot:
    """Return the hierarchy, which is the same for any number of threads."""
    nodes = len(graph.names)
    _, blocks, _ = solve_edges(nodes, graph.u, graph.v, graph.weight, threads)
    levels = list(zip(blocks["p"][nodes:].tolist(), blocks["q"][nodes:].tolist(), strict=True))
    outermost = blocks["parent"] == NONE
    parent = np.where(outermost, NONE, blocks["parent"] - nodes)
    if outermost.sum() > 1:
        parent[outermost] = len(levels)
        parent = np.append(parent, NONE)
        levels.append((0, 1))
    return Snapshot(graph, parent[:nodes], parent[nodes:].tolist(), levels)
