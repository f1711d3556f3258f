"""A graph in the one form that does not depend on its numbering, row order or unit."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph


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
    keys = list(map(_name_key, given.names))
    order = sorted(range(nodes), key=keys.__getitem__)
    rank = np.empty(nodes, np.int32)
    rank[order] = np.arange(nodes)
    names = [given.names[node] for node in order]
    graph = Graph.from_rows(names, rank[given.u], rank[given.v], given.weight, given.unit)
    weight = np.sqrt(graph.weight // np.gcd.reduce(graph.weight))
    weight /= weight.mean()
    tails, heads = np.append(graph.u, graph.v), np.append(graph.v, graph.u)
    arcs = np.argsort(tails, kind="stable")
    start = np.searchsorted(tails[arcs], np.arange(nodes + 1))
    volume = np.bincount(tails, np.tile(weight, 2), nodes)
    return Ties(graph, rank, weight, volume, start, heads[arcs], arcs % len(weight))


def _name_key(name: Hashable) -> tuple[str, str]:
    return str(name), type(name).__name__
