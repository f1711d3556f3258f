"""Starting shares for a problem that has none. They change a solve's time, never its result."""

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import kernel, routine
from infoflow.engine.flow.network import LARGE

_SWEEPS = 12
# Moving half the gap would level the two ends. Overshooting spreads the load in fewer sweeps.
_STEP = 0.8
_AHEAD = 32  # how many links early a sweep fetches what it will need


@routine
def even_out(links: Array, vertices: int) -> None:
    """Shift each hint towards the end that holds less, again and again.

    What a vertex holds then nears its level, so the flows at all thresholds have little to move.
    """
    held = np.empty(vertices, np.float64)
    _add_up(links, held)
    for _ in range(_SWEEPS):
        _sweep(links, held)


@kernel
def _add_up(links: Array, held: Array) -> None:
    held[:] = 0
    for i in range(len(links)):
        link = links[i]
        held[link.a] += link.hint * link.weight
        held[link.b] += (1 - link.hint) * link.weight


@kernel
def _sweep(links: Array, held: Array) -> None:
    for i in range(len(links)):
        link = links[i]
        if len(links) > max(LARGE, i + _AHEAD):
            prefetch(links, i + 4 * _AHEAD)
            prefetch(held, links[i + _AHEAD].b)
        share = link.hint * link.weight
        moved = min(max(_STEP * (held[link.b] - held[link.a]), -share), link.weight - share)
        held[link.a] += moved
        held[link.b] -= moved
        link.hint = (share + moved) / link.weight
