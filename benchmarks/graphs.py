"""Seeded graphs with unit weights."""

from fractions import Fraction

import numpy as np

from infoflow.engine.arrays import Array
from infoflow.engine.graph import Graph


def simple(nodes: int, u: Array, v: Array) -> Graph:
    u, v = u[u != v], v[u != v]
    merged = Graph.from_rows(range(nodes), u, v, np.ones(len(u), np.int64), Fraction(1))
    return Graph(merged.names, merged.u, merged.v, np.ones(len(merged.u), np.int64), merged.unit)


def random_graph(edges: int) -> Graph:
    """Uniformly random pairs, ten edges a node."""
    nodes = edges // 10
    u, v = np.random.default_rng(1).integers(nodes, size=(2, edges))
    return simple(nodes, u, v)
