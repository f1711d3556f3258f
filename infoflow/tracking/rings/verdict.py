"""When a set of nodes is worth an alert. No test depends on the scale of the weights."""

import math

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit import kernel, routine
from infoflow.rings.climb import DETOURS
from infoflow.rings.figures import EXCESS
from infoflow.tracking.network import Network, arcs_of, tie_of
from infoflow.tracking.rings.climber import Climber, members_of

# The shares of each bar that a set must reach to become a ring, and to stay one.
TO_BEGIN, TO_LAST = 1.0, 0.6

_SMALLEST = 5
_DEGREE, _DENSITY = 4.0, 0.25  # a member's mean edges inside, and their share of the possible
_STRIKING = 10.0  # times the expected ties, which no community of a small graph reaches
_FEW, _SECLUDED = 20, 3.0  # or else at most so many members, with so many ties inside to one out
_FINE = 64  # detours are rounded to this grid, on which they add up alike in any order

Figures = tuple[float, float, float, int]
"""The evidence; the ties and expected ties, in mean ties; and the weight to all other nodes."""


@kernel
def may_pass(network: Network, c: Climber, share: float) -> bool:
    """Tell without reading an arc whether the set would pass if it had no detours."""
    return _passes(network, c, _by_degree(network, c), share)


@kernel
def passes(network: Network, c: Climber, share: float) -> bool:
    return may_pass(network, c, share) and _passes(network, c, _expected(network, c), share)


@kernel
def _passes(network: Network, c: Climber, expected: float, share: float) -> bool:
    tally = c.tally[0]
    size, ties = tally.size, tally.ties
    if size < _SMALLEST or 2 * tally.edges < share * size * max(_DEGREE, _DENSITY * (size - 1)):
        return False
    outside = tally.volume - 2 * ties
    if share * size <= _FEW and ties >= share * _SECLUDED * outside:
        # Its own edges swell the degrees that predict them, so it needs only a small excess.
        return bool(ties > (1 + share * (EXCESS - 1)) * expected)
    if ties <= share * _STRIKING * expected:
        return False
    # There are at most (e · nodes / size) ** size such sets, so chance should give none of these.
    return _evidence(c, expected) >= share * (1 + math.log(network.sums[0].nodes / size))


@kernel
def _evidence(c: Climber, expected: float) -> float:
    """Return -ln of Chernoff's bound on the chance of such an excess, for each member."""
    tally = c.tally[0]
    excess = tally.ties / expected
    return float(tally.edges * (math.log(excess) - 1 + 1 / excess) / tally.size)


@kernel
def _by_degree(network: Network, c: Climber) -> float:
    """It is never 0, though rounding may have eaten `pairs` when a heavy node left."""
    return float(max(1.0, c.tally[0].pairs) / (2.0 * max(1, network.sums[0].volume)))


@kernel
def _expected(network: Network, c: Climber) -> float:
    """Return the ties that the degrees predict, and those that common neighbours do."""
    detours = 0
    for node in c.near[: c.tally[0].near]:
        if c.spots[node].member:
            c.tally[0].credit -= network.nodes[node].count
            for at in arcs_of(network, node):
                arc = network.arcs[at]
                other = c.spots[arc.other]
                if other.links > 1 and not other.member:
                    tie = tie_of(arc.weight)
                    onward = (other.pull - tie) / network.nodes[arc.other].volume
                    detours += int(tie * onward * _FINE)
    return _by_degree(network, c) + DETOURS * detours / (2 * _FINE)


@routine
def measure(network: Network, c: Climber) -> tuple[Array, Array, Figures]:
    """Return the members by number, rows (place, place, weight) of their edges, and the figures."""
    nodes, sums, tally = members_of(network, c), network.sums[0], c.tally[0]
    edges, count, outside = np.empty((tally.edges, 3), np.int64), 0, 0
    for place in range(len(nodes)):
        for at in arcs_of(network, nodes[place]):
            arc = network.arcs[at]
            other = c.spots[arc.other]
            if not other.member:
                outside += arc.weight
            elif place < other.place:
                edges[count, 0], edges[count, 1], edges[count, 2] = place, other.place, arc.weight
                count += 1
    if not count:
        return nodes, edges, (0.0, 0.0, 0.0, outside)
    expected, mean = _expected(network, c), sums.volume / (2 * sums.edges)
    return nodes, edges, (_evidence(c, expected), tally.ties / mean, expected / mean, outside)
