"""Fitting the resolution to the groups, and how cautiously they may change.

Small groups fit a high resolution, which keeps them small, even if they are only noise. So the fit
is trusted only as far as the groups explain more of the graph than it costs to write them down.
Groups that are not trusted also give way more easily.
"""

import math

from infoflow.engine.base.jit import inline, kernel
from infoflow.tracking.groups.state import Partition
from infoflow.tracking.network import Network

_COARSEST, _NEUTRAL = 0.5, 0.9  # the least resolution, and the one of groups that are not trusted
_DEGREE_SHARE = 0.25  # the greatest, as a share of the mean degree: sparse graphs would shatter
_TRUSTED = 4  # times the cost of the labels, from which a fit is trusted fully
_LEAST_CAUTION = 0.5
_FINE = 2.0**24  # terms are rounded to this grid, on which they add up alike in any order
_STEPS = 64  # in one unit of a result, so that a logarithm's last digit hardly ever counts


@kernel
def fit(network: Network, p: Partition) -> None:
    """Find the resolution at which modularity is the likelihood of a planted partition."""
    totals, sums = p.totals[0], network.sums[0]
    squares = labels = 0
    for group in p.groups[: totals.used]:
        if group.size:
            share = group.volume / sums.volume
            squares += int(share * share * _FINE * _FINE)
            labels += int(group.size * math.log(sums.nodes / group.size) * _FINE)
    inside, expected = totals.inside / sums.volume, squares / (_FINE * _FINE)
    if not (0 < expected < inside < 1 and labels):
        totals.resolution = totals.caution = 1.0
        return
    within, between = inside / expected, (1 - inside) / (1 - expected)
    fitted = (within - between) / max(math.log(within / between), 1 / _FINE)
    fitted = min(max(fitted, _COARSEST), max(1.0, _DEGREE_SHARE * 2 * sums.edges / sums.nodes))
    gained = sums.edges * (inside * math.log(within) + (1 - inside) * math.log(between))
    trust = min(max((gained * _FINE / labels - 1) / (_TRUSTED - 1), 0.0), 1.0)
    totals.resolution = _rounded(min(fitted, _NEUTRAL + (fitted - _NEUTRAL) * trust))
    totals.caution = _rounded(_LEAST_CAUTION + (1 - _LEAST_CAUTION) * trust)


@inline
def _rounded(value: float) -> float:
    return int(value * _STEPS + 0.5) / _STEPS
