"""The order in which roots are tested. Any order is right, but some are far faster."""

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.jit import inline, kernel
from infoflow.engine.network import Network
from infoflow.engine.quotient import Quotient
from infoflow.engine.ratio import lowest_terms

_GOLDEN = 0.6180339887498949  # its multiples spread more evenly than any other number's


@kernel
def choose_root(graph: Quotient, units: Array, k: int) -> int:
    """Pick the largest vertex, then the busiest: shares then lead to the core, as repairs like."""
    root = best = 0
    for v in range(k):
        rank = (units[graph.vertices[v].unit].size << 32) + graph.vertices[v].degree
        if rank > best:
            root, best = v, rank
    return root


@kernel
def list_suspects(graph: Quotient, units: Array, net: Network, k: int) -> int:
    """List the ungrouped suspects in `roots`, busiest first, whose removal frees the most room.

    Among equals a scattered sample leads, which leaves room near every later root. In a mesh,
    removing neighbours in a row frees next to none, and each search would cross the whole run.
    """
    vertices = graph.vertices
    for v in range(k + 1):
        vertices[v].cursor = 0
    for v in range(k):
        vertices[v].unlisted = net.group[v] == NONE and units[vertices[v].unit].suspect
        vertices[min(vertices[v].degree, k)].cursor += vertices[v].unlisted
    count = 0
    for degree in range(k, -1, -1):
        vertices[degree].cursor, count = count, count + vertices[degree].cursor
    if count > 32:
        stride = _stride(k)
        for i in range(k // 4):
            _list(graph, k, i * stride % k)
    for v in range(k):
        _list(graph, k, v)
    return count


@inline
def _stride(k: int) -> int:
    """Return a step that visits all of range(k), and spreads out from the start."""
    stride = int(_GOLDEN * k)
    while lowest_terms(stride, k)[1] != k:
        stride += 1
    return stride


@inline
def _list(graph: Quotient, k: int, v: int) -> None:
    vertex = graph.vertices[v]
    if vertex.unlisted:
        vertex.unlisted = False
        bucket = graph.vertices[min(vertex.degree, k)]
        graph.roots[bucket.cursor] = v
        bucket.cursor += 1
