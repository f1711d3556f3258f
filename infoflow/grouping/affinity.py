"""Edge weights that are high inside communities: how alike random walks from the two ends are.

Each node carries a row of numbers, a random projection of where its walk may be. So a step costs
the same for every edge, whatever the degrees of its ends.
"""

import hashlib
from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.model.graph import Graph
from infoflow.grouping.kernels import squared_distances, step
from infoflow.grouping.ties import Ties

_KEEP = 0.5  # how much of its own row a node keeps in a step
_AVOID = 2.0  # how strongly the walk avoids edges whose ends have unlike rows
_RAMP = 10  # the steps over which that sets in, since early rows are mostly noise
_MANY_NODES = 100_000  # from here on, rows are half as long, to save memory


def walk_affinities(ties: Ties, lengths: Sequence[int]) -> list[Graph]:
    """Return the affinity after each of these numbers of steps, which ascend."""
    graph, weight, found = ties.graph, ties.weight, []
    rows = _first_rows(graph.names)
    spare = np.empty_like(rows)
    for taken in range(1, lengths[-1] + 1):
        step(ties.start, ties.other, weight.astype(np.float32)[ties.edge], rows, _KEEP, spare)
        rows, spare = spare, rows
        distance = squared_distances(graph.u, graph.v, rows)
        weight = ties.weight * np.exp(-_AVOID * min(1, taken / _RAMP) * distance)
        if taken in lengths:
            found.append(_affinity(graph, distance))
    return found


def _first_rows(names: Sequence[Hashable]) -> Array:
    """Unit rows with signs hashed from the names, so a node keeps its row as the graph changes."""
    width = 256 if len(names) < _MANY_NODES else 128
    texts = (str(name).encode(errors="surrogatepass") for name in names)
    digests = b"".join(hashlib.shake_128(text).digest(width // 8) for text in texts)
    bits = np.unpackbits(np.frombuffer(digests, np.uint8)).reshape(-1, width)
    return np.asarray((np.array([-1, 1]) / np.sqrt(width)).astype(np.float32)[bits])


def _affinity(graph: Graph, distance: Array) -> Graph:
    """Fall steeply with the distance, so that many weak edges do not outweigh a few strong ones.

    No edge falls to 0, so the components stay the same.
    """
    one = min(2**40, WEIGHT_LIMIT >> (len(distance).bit_length() + 1))
    whole = np.ceil(one / (1 + 8 * distance) ** 8).astype(np.int64)
    return Graph(graph.names, graph.u, graph.v, whole, Fraction(1, one))
