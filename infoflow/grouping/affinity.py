"""Edge weights that are high inside communities: how alike random walks from the two ends are.

Each node carries a row of numbers, a random projection of where its walk may be. So a step costs
the same for every edge, whatever the degrees of its ends.
"""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.model.graph import Graph
from infoflow.grouping.kernels import WIDTH, squared_distances, step
from infoflow.grouping.ties import Ties

_KEEP = 0.5  # how much of its own row a node keeps in a step
_AVOID = 2.0  # how strongly the walk avoids edges whose ends have unlike rows
_RAMP = 10  # the steps over which that sets in, since early rows are mostly noise


def walk_affinities(ties: Ties, lengths: Sequence[int]) -> Iterator[Graph]:
    """Yield the affinity after each of these numbers of steps, which are even and ascend."""
    graph, weight = ties.graph, ties.weight.astype(np.float32)[ties.edge]
    rows = _first_rows(graph.names)
    spare = np.empty_like(rows)
    for taken in range(1, lengths[-1] + 1):
        step(ties.start, ties.other, weight, rows, _KEEP, spare)
        rows, spare = spare, rows
        if taken % 2:  # the distances cost as much as a step, and change little in one
            continue
        distance = squared_distances(graph.u, graph.v, rows)
        if taken in lengths:
            yield _affinity(graph, distance)
        avoided = ties.weight * np.exp(-_AVOID * min(1, taken / _RAMP) * distance)
        weight = avoided.astype(np.float32).take(ties.edge)


def _first_rows(names: Sequence[Hashable]) -> Array:
    """Unit rows with signs hashed from the names, so a node keeps its row as the graph changes."""
    texts = [str(name).encode("utf-8", "surrogatepass") for name in names]
    digests = b"".join([hashlib.shake_128(text).digest(WIDTH // 8) for text in texts])
    bits = np.unpackbits(np.frombuffer(digests, np.uint8)).reshape(-1, WIDTH)
    return (bits.astype(np.float32) - np.float32(0.5)) * np.float32(2 / np.sqrt(WIDTH))


def _affinity(graph: Graph, distance: Array) -> Graph:
    """Fall steeply with the distance, so that many weak edges do not outweigh a few strong ones.

    No edge falls to 0, so the components stay the same.
    """
    one = min(2**40, WEIGHT_LIMIT >> (len(distance).bit_length() + 1))
    whole = np.ceil(one / (((1 + 8 * distance) ** 2) ** 2) ** 2).astype(np.int64)
    return Graph(graph.names, graph.u, graph.v, whole, Fraction(1, one))
