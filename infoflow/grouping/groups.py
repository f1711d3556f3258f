"""One flat grouping, with no parameter to choose. docs/groups.md describes the method."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot

_WALKS = {"walk-short": 4, "walk-medium": 10, "walk-long": 24}  # and their numbers of steps
AFFINITIES: tuple[str, ...] = ("auto", "raw", *_WALKS)


class Grouping(NamedTuple):
    affinity: str  # the one that was used, never "auto"
    tree: Snapshot  # the exact hierarchy of that affinity, over the graph's nodes
    clusters: list[int]  # each group's cluster in that tree, largest group first
    owner: Array  # for each node its group's cluster, or NONE
    attached: Array  # for each node: is it outside that cluster, and attached afterwards?


def find_groups(
    graph: Graph,
    min_size: int | None = None,
    affinity: str = "auto",
    threads: int | None = None,
    granularity: float = 1,
) -> Grouping:
    """Return groups whose clusters have at least `min_size` nodes before any is attached."""
    if affinity not in AFFINITIES:
        raise InputError(f"no affinity called {show(affinity)}; use {', '.join(AFFINITIES)}")
    if not len(graph.weight):
        return _no_groups(graph, "raw" if affinity == "auto" else affinity)
    from infoflow.engine.solver.cold import solve_graph
    from infoflow.grouping.affinity import walk_affinities
    from infoflow.grouping.cores import anchor
    from infoflow.grouping.parted import solve_parted
    from infoflow.grouping.search import search
    from infoflow.grouping.ties import ties_of

    ties = ties_of(graph)
    names = list(_WALKS) if affinity == "auto" else [affinity]
    raw = affinity == "raw"
    graphs = [ties.graph] if raw else walk_affinities(ties, [_WALKS[name] for name in names])
    least = min(int(min_size or 2), len(graph.names) + 1)
    won, weights, group = search(ties, graphs, granularity, least)
    tree = solve_graph(weights, threads) if raw else solve_parted(weights, group, threads)
    owner, attached = anchor(ties, tree, group, least)
    return _renumbered(graph, ties.rank, Grouping(names[won], tree, [], owner, attached))


def load_kernels() -> None:
    """Compile the kernels, or load them from the cache."""
    u, v = np.array([[0, 1], [1, 2]], np.int32)
    # No group is that large, so nodes are left over to be attached.
    find_groups(Graph(range(3), u, v, np.ones(2, np.int64), Fraction(1)), min_size=4)


def _no_groups(graph: Graph, affinity: str) -> Grouping:
    nowhere = np.full(len(graph.names), NONE)
    tree = Snapshot(graph, nowhere, [], [])
    if len(nowhere) > 1:
        tree = Snapshot(graph, np.zeros_like(nowhere), [NONE], [(0, 1)])
    return Grouping(affinity, tree, [], nowhere, np.zeros(len(nowhere), bool))


def _renumbered(given: Graph, rank: Array, found: Grouping) -> Grouping:
    """Go back to the given numbering. The clusters keep their ids, which follow the names."""
    tree, solved, node = found.tree, found.tree.graph, np.argsort(rank)
    graph = Graph.from_rows(given.names, node[solved.u], node[solved.v], solved.weight, solved.unit)
    final = Snapshot(graph, tree.home[rank], tree.parent, tree.levels, tree.ids)
    number = np.append(np.argsort(final.ids), NONE)  # the last entry maps NONE to itself
    sizes = np.bincount(found.owner[found.owner != NONE])
    largest_first = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    clusters = number[largest_first].tolist()
    return Grouping(
        found.affinity, final, clusters, number[found.owner[rank]], found.attached[rank]
    )
