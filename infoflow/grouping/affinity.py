"""Edge weights that are high inside communities: how alike random walks from the two ends are."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from infoflow.engine.arrays import Array
from infoflow.engine.graph import Graph
from infoflow.grouping.kernels import spread, squared_distances
from infoflow.grouping.ties import Ties


def walk_affinities(ties: Ties) -> Iterator[Graph]:
    graph = ties.graph
    rows = np.random.default_rng(0).standard_normal((len(graph.names), 64), np.float32)
    weight = ties.weight[ties.edge].astype(np.float32)
    while True:
        for _ in range(2):
            rows += _unit(spread(ties.start, ties.other, weight, rows))
            rows = _unit(rows)
        far = squared_distances(graph.u, graph.v, rows)
        whole = (2.0**30 * np.exp(-10 * far)).astype(np.int64) + 1
        yield Graph(graph.names, graph.u, graph.v, whole, Fraction(1, 2**30))


def _unit(rows: Array) -> Array:
    rows /= np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-30)[:, None]
    return rows
