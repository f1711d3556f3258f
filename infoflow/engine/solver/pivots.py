"""The order in which pivots are tested. Any order is right, but some are far faster."""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.ratio import lowest_terms
from infoflow.engine.flow.network import Network
from infoflow.engine.solver.quotient import Quotient

_GOLDEN = 0.6180339887498949  # its multiples spread more evenly than any other number's


@kernel
def choose_pivot(graph: Quotient, blocks: Array, k: int) -> int:
    """Pick the largest vertex, then the busiest: shares then lead to the core, as repairs like."""
    pivot = best = 0
    for v in range(k):
        rank = (blocks[graph.vertices[v].block].size << 32) + graph.vertices[v].degree
        if rank > best:
            pivot, best = v, rank
    return pivot


@kernel
def list_pivots(graph: Quotient, net: Network, k: int) -> int:
    """List the ungrouped vertices in `pivots`, busiest first: they leave most deficit.

    Equals come scattered, which soon leaves a deficit near every vertex. In a mesh, removing
    neighbours in a row leaves next to none, and each search would cross the whole run.
    """
    vertices, cursor = graph.vertices, graph.cursor
    cursor[: k + 1] = 0
    for v in range(k):
        cursor[min(vertices[v].degree, k)] += net.group[v] == NONE
    count = 0
    for degree in range(k, -1, -1):
        cursor[degree], count = count, count + cursor[degree]
    v, stride = 0, _stride(k) if count > 32 else 1
    for _ in range(k):
        if net.group[v] == NONE:
            degree = min(vertices[v].degree, k)
            graph.pivots[cursor[degree]] = v
            cursor[degree] += 1
        v += stride if v + stride < k else stride - k
    return count


@inline
def _stride(k: int) -> int:
    """Return a step that visits all of range(k), and spreads out from the start."""
    stride = int(_GOLDEN * k)
    while lowest_terms(stride, k)[1] != k:
        stride += 1
    return stride
