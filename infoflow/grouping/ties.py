"""A graph in the one form that does not depend on its numbering, row order or unit."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.grouping.kernels import arcs_of


class Ties(NamedTuple):
    """Nodes are in the order of their names, so floats are always added up in the same order.

    Node x has the arcs start[x]:start[x + 1]. Arc i follows `edge[i]` to `other[i]`.
    """

    graph: Graph
    rank: Array  # for each node of the given graph, its number here
    weight: Array  # the square roots of the weights, with a mean of 1
    volume: Array  # for each node, the sum of `weight` over its edges
    start: Array
    other: Array
    edge: Array


def ties_of(given: Graph) -> Ties:
    """Take a graph with at least one edge."""
    nodes = len(given.names)
    order = _by_name(given.names)
    rank = np.empty(nodes, np.int32)
    rank[order] = np.arange(nodes)
    names = [given.names[node] for node in order]
    graph = Graph.from_rows(names, rank[given.u], rank[given.v], given.weight, given.unit)
    weight = np.sqrt(reduced(graph.weight))
    weight /= weight.mean()
    start, other, edge = arcs_of(graph.u, graph.v, nodes)
    volume = np.bincount(other, weight[edge], nodes)
    return Ties(graph, rank, weight, volume, start, other, edge)


def reduced(weight: Array) -> Array:
    """Divide by the greatest common divisor. The first few weights mostly show that it is 1."""
    return weight if np.gcd.reduce(weight[:16]) == 1 else weight // np.gcd.reduce(weight)


def _by_name(names: Sequence[Hashable]) -> list[int]:
    """Sort the nodes by their names' texts, and equal texts by the names of their types."""
    order = list(range(len(names)))
    if len(set(map(type, names))) > 1:
        order.sort(key=lambda node: type(names[node]).__name__)
    return sorted(order, key=list(map(str, names)).__getitem__)
