"""A graph's edges by node, with their weights tempered into ties."""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit import entry
from infoflow.engine.model.graph import Graph

# Ties are whole numbers, so that their sums do not depend on the order of the nodes.
TIE = 64  # of an edge of the median weight


class Network(NamedTuple):
    """The arcs of node x are first[x]:first[x + 1]."""

    first: Array
    other: Array  # for each arc, the node that it leads to
    edge: Array  # for each arc, its edge in the graph
    tie: Array  # for each arc
    degree: Array  # for each node, the sum of its ties


def network_of(graph: Graph) -> Network:
    """A tie is the root of a weight, or else one busy pair would outscore every ring."""
    nodes, edges = len(graph.names), len(graph.u)
    median = np.partition(graph.weight, edges // 2)[edges // 2]
    ties = np.clip(np.rint(np.sqrt(graph.weight / median) * TIE), 1, 2**30).astype(np.int32)
    other, edge, tie = (np.empty(2 * edges, np.int32) for _ in range(3))
    network = Network(np.zeros(nodes + 1, np.int64), other, edge, tie, np.zeros(nodes, np.int64))
    _fill(network, graph.u, graph.v, ties)
    return network


@entry
def _fill(network: Network, u: Array, v: Array, ties: Array) -> None:
    first = network.first
    for edge in range(len(u)):
        first[u[edge]] += 1
        first[v[edge]] += 1
    for node in range(1, len(first)):
        first[node] += first[node - 1]
    for edge in range(len(u)):
        for node, other in ((u[edge], v[edge]), (v[edge], u[edge])):
            first[node] -= 1
            network.other[first[node]] = other
            network.edge[first[node]] = edge
            network.tie[first[node]] = ties[edge]
            network.degree[node] += np.int64(ties[edge])
