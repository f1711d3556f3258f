"""Shares, in fixed point: an edge's two shares add up to its weight times the *scale*.

One scale serves the whole graph, so a change of level rescales nothing. It is the largest that
leaves the total weight some space in 62 bits. Its small factors make the levels at which many
vertices tie, such as 5/2, whole numbers.

Outside the live state, a share is scaled by its level's q instead.
"""

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.ratio import scaled_down
from infoflow.engine.tree.arcs import arcs_of, cluster_of
from infoflow.engine.tree.state import CLUSTER, State

_FACTORS = (2, 3, 2, 5, 7, 2, 3, 11, 13)  # then twos; so of two scales, one divides the other
_GROWTH, _SHRINKAGE = 4, 2**16  # of the total weight, before the scale changes


@inline
def capacity_of(ends: Array, h: int) -> int:
    return int(ends[h].share + ends[h ^ 1].share)


@inline
def shift(ends: Array, h: int, amount: int) -> None:
    """Hand part of a share to the edge's other end. The vertices' sums are the caller's."""
    ends[h].share -= amount
    ends[h ^ 1].share += amount


@inline
def give_up(s: State, h: int) -> None:
    """Hand a whole share to the edge's other end."""
    share = s.ends[h].share
    if share:
        s.vertices[s.ends[h].vertex].held -= share
        s.vertices[s.ends[h ^ 1].vertex].held += share
        shift(s.ends, h, share)


@kernel
def give_up_all(s: State, v: int) -> None:
    if s.vertices[v].held:
        for arc in arcs_of(s, v):
            give_up(s, arc.end)


@inline
def note_weight(s: State, weight: int) -> None:
    meta = s.meta[0]
    while weight and weight != meta.grain:
        meta.grain, weight = weight, meta.grain % weight


@inline
def split_edge(s: State, e: int, owner: int, share: int) -> None:
    """Count in an edge from outside, and give its detached ends their shares."""
    weight, scale = s.edges[e].weight, s.meta[0].scale
    note_weight(s, weight)
    s.items[owner].own += 1
    s.atoms[owner].weight += weight
    s.ends[2 * e].share = scaled_down(scale, share, s.items[owner].q)
    s.ends[2 * e + 1].share = weight * scale - s.ends[2 * e].share
    s.ends[2 * e].untested = s.ends[2 * e + 1].untested = False


@inline
def share_out(s: State, e: int) -> int:
    """Return what an edge's first end holds, for `split_edge`. Any split would be right."""
    end = s.ends[2 * e]
    whole = s.edges[e].weight * s.items[cluster_of(s, end.vertex)].q
    part = end.share / capacity_of(s.ends, 2 * e)
    return int(min(int(part * whole + 0.5), whole) if part < 1 else whole)


@kernel
def fit_scale(s: State, total: int) -> None:
    """Make the scale suit a total weight that is at least the present one."""
    meta = s.meta[0]
    most = (WEIGHT_LIMIT - 1) // max(total, 1)
    if not total or most // _SHRINKAGE <= meta.scale <= most:
        return
    scale = 1
    for step in range(62):
        factor = _FACTORS[step] if step < len(_FACTORS) else 2
        if scale > most // (_GROWTH * factor):
            break
        scale *= factor
    _rescale(s, scale)


@kernel
def _rescale(s: State, scale: int) -> None:
    meta, ends = s.meta[0], s.ends
    up, down = max(scale // meta.scale, 1), max(meta.scale // scale, 1)
    meta.scale = scale
    for x in range(meta.used_items):
        s.vertices[x].held = 0
        if s.items[x].kind == CLUSTER:
            atom = s.atoms[x]
            atom.quota, atom.rises = _bound(atom.quota, up, down), _bound(atom.rises, up, down)
            atom.base, atom.floor = _bound(atom.base, up, down), _bound(atom.floor, up, down)
    for h in range(0, 2 * meta.used_edges, 2):
        if ends[h].vertex != NONE:
            ends[h].share = ends[h].share // down * up
            ends[h + 1].share = s.edges[h >> 1].weight * scale - ends[h].share
            s.vertices[ends[h].vertex].held += ends[h].share
            s.vertices[ends[h + 1].vertex].held += ends[h + 1].share


@inline
def _bound(amount: int, up: int, down: int) -> int:
    """Rescale an upper bound. The limit bounds everything."""
    return -(-amount // down) * up if amount < WEIGHT_LIMIT // up else WEIGHT_LIMIT
