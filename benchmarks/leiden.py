"""igraph's Leiden on weighted modularity: what users would run instead."""

import random
from collections.abc import Callable, Hashable, Sequence

import igraph
import numpy as np

from infoflow.engine.model.graph import Graph

UNTIL_STABLE = -1


def leiden_of_triples(triples: Sequence[tuple[Hashable, Hashable, float]]) -> list[int]:
    """Build igraph's graph and return each node's community."""
    network = igraph.Graph.TupleList(triples, weights=True)
    random.seed(1)
    return list(network.community_leiden("modularity", weights="weight", n_iterations=2).membership)


def prepare_leiden(graph: Graph, iterations: int = 2, seed: int = 1) -> Callable[[], list[int]]:
    """Build igraph's graph, and return the call that gives each node's community."""
    network = igraph.Graph(len(graph.names), np.column_stack([graph.u, graph.v]).tolist())
    weights = (graph.weight * float(graph.unit)).tolist()

    def communities() -> list[int]:
        random.seed(seed)  # igraph draws from Python's generator
        found = network.community_leiden("modularity", weights=weights, n_iterations=iterations)
        return list(found.membership)

    return communities
