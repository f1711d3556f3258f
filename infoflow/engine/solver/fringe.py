"""Setting aside a thin fringe of light vertices, which takes no flow.

A vertex is light if its edges weigh less than γ. No cluster above γ holds one, and where γ is the
run's own density, what the light vertices leave is too dense. A giant atom with such a fringe then
needs one flow instead of several. A thick fringe is left to the flow, which divides the run better.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel
from infoflow.engine.solver.quotient import Quotient

_THIN = 100  # the first layer of a thin fringe has at most one in so many of the vertices
_TAPER = 4  # and the bound falls by this factor with each layer
_CORE, _LEAVING = 0, 1


@kernel
def trim_fringe(graph: Quotient, links: Array, group: Array, p: int, q: int) -> tuple[bool, int]:
    """Group all vertices but the fringe. Return whether there was a thin one, and links scanned."""
    if len(group) < _THIN:  # most repairs are this small, and may have no fringe at all
        return False, 0
    group[:] = _CORE
    allowed, layers = len(group) // _THIN, 0
    while True:
        light = _mark_light(graph.vertices, group, (p - 1) // q)
        if not light or light > allowed:
            return layers > 0 and not light, layers * len(links)
        _detach(graph, links, group)
        allowed, layers = allowed // _TAPER, layers + 1


@kernel
def _mark_light(vertices: Array, group: Array, most: int) -> int:
    """Drop the last layer of the fringe, and mark and count the next."""
    count = 0
    for v in range(len(group)):
        if group[v] == _LEAVING:
            group[v] = NONE
        elif group[v] == _CORE and vertices[v].weight <= most:
            group[v] = _LEAVING
            count += 1
    return count


@kernel
def _detach(graph: Quotient, links: Array, group: Array) -> None:
    """Take the leaving vertices' edges off the weights. Only those of the core stay true."""
    for i in range(len(links)):
        a, b = graph.pairs[i].a, graph.pairs[i].b
        if group[a] == _LEAVING or group[b] == _LEAVING:
            graph.vertices[a].weight -= links[i].weight
            graph.vertices[b].weight -= links[i].weight
