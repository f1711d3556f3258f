"""Where to look for rings after a batch, and looking there.

A node is *worn* once an eighth of its ties have changed. It then seeds a climb from its star, if
the credit allows. A star's *price* is its neighbours' arcs over the square of their number: about 1
in a ring, and far more among hubs. The less credit is left, the lower the price must be, so a
reserve remains for a ring. A worn node that was passed over is tried again at its next change.
"""

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit import entry, kernel, routine
from infoflow.rings.seeds import LARGEST
from infoflow.tracking.network import STEP, Network, U, V, arcs_of, by_number
from infoflow.tracking.rings.climber import Climber, clear, climb, is_hub, keep_largest_piece, move
from infoflow.tracking.rings.verdict import TO_BEGIN, TO_LAST, Figures, may_pass, measure, passes

WORN = 1 << 16
_WHOLE = 8 * WORN  # the wear of changing all ties of a node
_RAYS = 3  # a seed has so many neighbours with so many edges, and so many nodes close a cycle
_FALL = 4  # outside a ring, a fall wears so many times less: it seldom makes one
# Credit is counted in arcs. So much is earned by a batch and by an edge, and may be saved up.
_A_BATCH, _AN_EDGE, SAVED = 1000, 100, 1 << 21
_RESERVE, _CLIMB = 1 << 15, 4  # what a search needs for each unit of its price, and for each arc

Found = tuple[Array, Array, Figures]


@entry
def wear(network: Network, c: Climber, edits: Array, changed: int) -> tuple[Array, Array]:
    """Return the members of rings that the edits touch, and the seeds, most promising first."""
    c.tally[0].credit = max(0, min(c.tally[0].credit, SAVED)) + _A_BATCH + _AN_EDGE * changed
    count = 0
    for i in range(len(edits)):
        for node in (edits[i, U], edits[i, V]):
            spot, volume = c.spots[node], network.nodes[node].volume
            share = min(1.0, abs(edits[i, STEP]) / max(1, volume))
            if edits[i, STEP] < 0 and not spot.held:
                share /= _FALL
            spot.wear = min(WORN, spot.wear + int(share * _WHOLE)) if volume else 0
            if not spot.listed and (spot.held or spot.wear == WORN):
                spot.listed, c.near[count] = True, node
                count += 1
    held, holding = np.empty(count, np.int64), 0
    for node in c.near[:count]:
        c.spots[node].listed = False
        held[holding] = node
        holding += c.spots[node].held > 0
    return held[:holding], _seeds_among(network, c, c.near[:count])


@routine
def _seeds_among(network: Network, c: Climber, nodes: Array) -> Array:
    """Order by price those that may seed a ring."""
    fit, count = np.empty(len(nodes), np.int32), 0
    for node in nodes:
        fit[count] = node
        count += not c.spots[node].held and _RAYS <= network.nodes[node].count < LARGEST
    seeds, price = by_number(network, fit[:count]), np.empty(count, np.int64)
    for at in range(count):
        rays, arcs = _star(network, seeds[at], c.near[:0])
        price[at] = (256 * arcs // max(1, rays * rays) << 32) + at
    order = np.argsort(price)
    for at in range(count):
        order[at] = seeds[order[at]]
    return order


@kernel
def _star(network: Network, seed: int, out: Array) -> tuple[int, int]:
    """Count the neighbours that may share a ring with it, and their arcs. List those that fit."""
    rays = arcs = 0
    for at in arcs_of(network, seed):
        other = network.arcs[at].other
        count = int(network.nodes[other].count)
        if count >= _RAYS and not is_hub(network, other, network.nodes[seed].count // 2):
            if rays < len(out):
                out[rays] = other
            rays, arcs = rays + 1, arcs + count
    return rays, arcs


@entry
def search(network: Network, c: Climber, seeds: Array, first: int) -> tuple[int, Found]:
    """Go on to the next ring. Return its seed's place, or else the number of seeds."""
    star = np.empty(LARGEST, np.int32)
    for at in range(first, len(seeds)):
        seed = seeds[at]
        if c.spots[seed].wear < WORN or c.spots[seed].held:
            continue
        rays, arcs = _star(network, seed, star)
        if (
            rays >= _RAYS
            and max(_RESERVE * arcs // (rays * rays), _CLIMB * arcs) > c.tally[0].credit
        ):
            continue
        c.spots[seed].wear = 0
        if rays < _RAYS:
            continue
        move(network, c, seed)
        for node in by_number(network, star[:rays]):
            move(network, c, node)
        if _has_cycles(c, seed) and _climbs_to_ring(network, c, TO_BEGIN):
            return at, _take(network, c)
        clear(network, c)
    return len(seeds), _take(network, c)


@kernel
def _has_cycles(c: Climber, seed: int) -> bool:
    """Most stars of a sparse graph end here. Cycles of four count, as two sides have no others."""
    closing = 0
    for node in c.near[: c.tally[0].near]:
        closing += node != seed and c.spots[node].links >= _RAYS
    return closing >= _RAYS - 1


@routine
def _climbs_to_ring(network: Network, c: Climber, share: float) -> bool:
    """The members at the top are no longer worn: their own climbs would end there too."""
    climb(network, c)
    for node in c.near[: c.tally[0].near]:
        if c.spots[node].member:
            c.spots[node].wear = 0
    if share == TO_BEGIN and not may_pass(network, c, share):
        return False
    keep_largest_piece(network, c)
    return passes(network, c, share)


@entry
def review(network: Network, c: Climber, nodes: Array, may_change: bool) -> Found:
    """Return what a ring is now, which has no nodes if it has ended."""
    is_worn = _enter(network, c, nodes)
    if may_change:
        keep_largest_piece(network, c)
        lasts = passes(network, c, TO_LAST)
        if (is_worn or not lasts) and not _climbs_to_ring(network, c, TO_LAST):
            clear(network, c)
            if lasts:
                _enter(network, c, nodes)
                keep_largest_piece(network, c)
        for node in nodes if is_worn else nodes[:0]:
            c.spots[node].wear = 0
    return _take(network, c)


@kernel
def _enter(network: Network, c: Climber, nodes: Array) -> bool:
    """Take in those that are still in the graph, and tell if one is worn."""
    is_worn = False
    for node in nodes:
        if network.nodes[node].count:
            move(network, c, node)
            is_worn |= c.spots[node].wear == WORN
    return is_worn


@routine
def _take(network: Network, c: Climber) -> Found:
    found = measure(network, c)
    clear(network, c)
    return found
