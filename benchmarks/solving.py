"""The cold solve and the loaded engine that the parts of `speed` compare."""

from collections.abc import Callable
from functools import partial

from benchmarks.graphs import planted_partition
from infoflow import Engine
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.cold import solve_edges, solve_graph


def cold_solve(graph: Graph, threads: int = 1) -> Callable[[], Snapshot]:
    return partial(solve_graph, graph, threads=threads)


def arcs_scanned(graph: Graph) -> int:
    return int(solve_edges(len(graph.names), graph.u, graph.v, graph.weight)[2])


def engine_of(graph: Graph) -> Engine:
    """Load a graph of whole weights. The ids are the nodes' numbers."""
    engine = Engine()
    engine.apply(zip(graph.u.tolist(), graph.v.tolist(), graph.weight.tolist(), strict=True))
    return engine


def check_same_levels(found: Snapshot, expected: Snapshot) -> None:
    if sorted(found.strengths) != sorted(expected.strengths):
        raise AssertionError("two ways of solving one graph gave different strengths")


def warm_up() -> None:
    """Load every kernel, those that enlarge the arrays and those for threads too."""
    engine = Engine(window=1)
    engine.apply([(i, i + 1, 1, 0) for i in range(20_000)])
    engine.hierarchy()
    engine.advance(2)
    graph = planted_partition(100_000, inside=1)
    check_same_levels(cold_solve(graph, 2)(), cold_solve(graph)())
    arcs_scanned(graph)
