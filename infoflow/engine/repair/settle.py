"""Settling a cluster: showing that its changed quotient is an atom, or else splitting it.

With weight W and k vertices, no set may be denser than λ = W/(k − 1). In fixed point, each member
(each vertex but the pivot) must hold the *quota*, λ rounded down, and the hub also the *rest* that
the rounding leaves. Then no set with the pivot exceeds its due by more than the rest. Two things
can rule that out too: a denser set would exceed it by at least the grain ÷ (k − 1); or the hub
could hand the rest out evenly, which gives an exact preflow. The sets without the pivot are
floor.py's. Wherever rounding leaves a doubt, or a search grows too dear, the solver decides.
"""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, section
from infoflow.engine.repair.agenda import check_later, rank
from infoflow.engine.repair.floor import check_rises, solve_floor
from infoflow.engine.repair.reach import list_entries
from infoflow.engine.repair.route import BACKWARD, FORWARD, GAVE_UP, ROUTED, route
from infoflow.engine.repair.spread import TAKE, choose_hub, hang, spread
from infoflow.engine.repair.surgery import carve, merge, shed
from infoflow.engine.tree.items import compare_levels
from infoflow.engine.tree.state import State

_WORK_PER_SETTLING = 30


@section
def settle(s: State, cluster: int) -> int:
    """Return the cluster that the solver must take over, or NONE. The parts of a split wait."""
    count = _list_members(s, cluster)
    verdict, found = _balance(s, cluster, count)
    if verdict == NONE:
        verdict = ROUTED if solve_floor(s, cluster, count) else GAVE_UP
    return _conclude(s, cluster, verdict, found)


@kernel
def _list_members(s: State, cluster: int) -> int:
    """List and count them, see to a hub, and stack what the new level puts out of order."""
    items, atom = s.items, s.atoms[cluster]
    count, has_hub = 0, False
    x = items[cluster].first
    while x != NONE:
        v = s.members[count] = items[x].vertex
        prefetch(s.vertices, v)
        count += v != atom.pivot
        has_hub |= v == atom.hub != atom.pivot
        check_later(s, x)
        x = items[x].next
    check_later(s, cluster)
    if not has_hub:
        atom.hub = choose_hub(s, count) if count > 2 else s.members[0]
    s.meta[0].work += count + _WORK_PER_SETTLING
    return count


@kernel
def _balance(s: State, cluster: int, count: int) -> tuple[int, int]:
    """Return a verdict of route.py, or NONE if all now depends on a new floor."""
    atom = s.atoms[cluster]
    quota, rest = divmod(atom.weight * s.meta[0].scale, count)
    if count == 1 or not quota:
        atom.quota, atom.base, atom.floor, atom.rises = quota, 0, 0, 0
        return GAVE_UP if rest else ROUTED, 0
    if not s.meta[0].warm:
        return GAVE_UP, 0
    terminals = spread(s, cluster, count, quota, rest)
    verdict, found = route(s, cluster, terminals, 32 * s.items[cluster].own + 256, True)
    if verdict != ROUTED:
        return verdict, found
    is_coarse = rest * count >= s.meta[0].scale * s.meta[0].grain
    if is_coarse and hang(s, cluster, count, TAKE, rest, rest) > 1:
        return GAVE_UP, 0
    verdict, found = check_rises(s, cluster, count, rest)
    return NONE if verdict == GAVE_UP else verdict, found


@kernel
def _conclude(s: State, cluster: int, verdict: int, found: int) -> int:
    if verdict == FORWARD:
        inner = carve(s, cluster, found, _best_pivot(s, cluster, found))
    elif verdict == BACKWARD:
        shed(s, cluster, found)
        inner = cluster
    else:
        return NONE if verdict == ROUTED else cluster
    if compare_levels(s.items, inner, s.items[inner].parent) >= 0:
        return NONE
    return merge(s, inner, list_entries(s, inner))[0]  # only rounding called for that split


@inline
def _best_pivot(s: State, cluster: int, found: int) -> int:
    best = s.queue[0]
    for v in s.queue[:found]:
        if v == s.atoms[cluster].pivot:
            return int(v)
        if rank(s, v) > rank(s, best):
            best = v
    return int(best)
