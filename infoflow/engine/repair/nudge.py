"""Showing that a giant atom is still one after a small change, without solving it again.

With the new weight W and k children, no set may be denser than W/(k − 1).
- Sets that hold the pivot: a preflow in which each other child holds W proves it.
- Sets without the pivot: a floor of at most W proves it; see floor.py.

A fall often costs the atom just one child, which is cast out first.
A failure proves nothing. The caller then solves the cluster again.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel, routine
from infoflow.engine.base.ratio import lowest_terms
from infoflow.engine.repair.floor import lower_floor, raise_floor
from infoflow.engine.repair.reach import enlist_children, release
from infoflow.engine.repair.resolve import check_later, resolve
from infoflow.engine.repair.spread import (
    Atom,
    choose_stems,
    new_atom,
    rescale,
    route,
    spread,
    vertex_of,
)
from infoflow.engine.repair.two_way import (
    cast_out,
    degree_after,
    holder,
    list_end,
    make_two_way,
    pivot_of,
    unlist_end,
    weight_of,
)
from infoflow.engine.tree.items import touch
from infoflow.engine.tree.state import CLUSTER, State

_GIANT = 32  # a giant owns at least one in so many of the edges
_HEADROOM = 2**60  # for the scaled weights of all changed edges together
_MOST_SETBACKS = 5


@kernel
def is_worth_nudging(s: State, cluster: int, changed: Array) -> bool:
    item, meta = s.items[cluster], s.meta[0]
    if meta.is_shard or item.own < max(meta.least_giant, meta.used_edges // _GIANT):
        return False
    weight = weight_of(s.items, cluster)
    # Each edge costs some searches, and a search about the square pivot of the edges.
    if (len(changed) - 1) * meta.nudge_cost > np.sqrt(item.own):
        return False
    for e in changed:
        if s.edges[e].target > item.p // item.q or weight > _HEADROOM // len(changed):
            return False
    if not item.two_way and meta.hesitation:
        meta.hesitation -= 1
        return False
    return True


@routine
def nudge(s: State, cluster: int, changed: Array) -> bool:
    """Bring edges, all rising or all falling, to their targets. Return whether the atom stands."""
    item, was_two_way = s.items[cluster], s.items[cluster].two_way
    if not was_two_way:
        make_two_way(s, cluster)
    step = _total_step(s, changed)
    weight = weight_of(s.items, cluster) + step
    weak = _weak_child(s, cluster, changed[0], weight) if step < 0 and len(changed) == 1 else NONE
    if weak != NONE:
        weight -= degree_after(s, weak, changed[0])
        s.edges[changed[0]].weight = s.edges[changed[0]].target
        resolve(s, cast_out(s, cluster, weak), True)
    k = enlist_children(s, cluster)
    atom = new_atom(cluster, s.items[pivot_of(s, cluster)].local, k, 2 * item.own + 4096)
    if not was_two_way:
        choose_stems(s, atom)
    if weak != NONE:
        rescale(s, atom)
        stands = _rebalance(s, atom, changed[:0], weight)
    else:
        stands = _rebalance(s, atom, changed, step)
    if stands and step > 0:
        stands = raise_floor(s, atom, changed, weight)
    elif stands and weight < item.floor:
        stands = lower_floor(s, atom, weight)
    _conclude(s, atom, weight, stands)
    return stands


@kernel
def _total_step(s: State, changed: Array) -> int:
    step = 0
    for e in changed:
        step += s.edges[e].target - s.edges[e].weight
    return step


@kernel
def _weak_child(s: State, cluster: int, e: int, weight: int) -> int:
    """Return an end's child that a fall leaves too little to hold, or NONE."""
    others = s.items[cluster].children - 1
    for h in range(2 * e, 2 * e + 2):
        x = holder(s, cluster, h)
        if others > 1 and x != pivot_of(s, cluster) and degree_after(s, x, e) < weight // others:
            return x
    return NONE


@kernel
def _rebalance(s: State, atom: Atom, changed: Array, more: int) -> bool:
    """Change the edges, and have each child hold `more`. Return whether that worked."""
    spread(s, atom, more)
    for e in changed:
        _retarget(s, atom, e)
    unsettled = _list_unsettled(atom)
    route(s, atom, atom.terminals[:unsettled], 1, False)
    if _list_unsettled(atom):
        return False
    # Stems fill up over time, and each full one leaves a vertex to be served by a search.
    if unsettled > 2 * len(changed) + 16 + np.sqrt(len(atom.spots)) / 4:
        choose_stems(s, atom)
    return True


@kernel
def _retarget(s: State, atom: Atom, e: int) -> None:
    """Give an edge its new weight. The pivot takes none of it."""
    edge, ends = s.edges[e], s.ends
    if edge.owner == NONE:
        edge.owner = atom.cluster
        s.items[atom.cluster].own += 1
        for h in range(2 * e, 2 * e + 2):
            list_end(s.items, ends, holder(s, atom.cluster, h), h)
    edge.weight = edge.target
    left = edge.weight * (len(atom.spots) - 1)
    a, b = vertex_of(s, atom, 2 * e), vertex_of(s, atom, 2 * e + 1)
    share = 0 if a == atom.pivot else left if b == atom.pivot else left // 2
    atom.spots[a].excess += share - ends[2 * e].share
    atom.spots[b].excess += left - share - ends[2 * e + 1].share
    ends[2 * e].share, ends[2 * e + 1].share = share, left - share
    if not edge.weight:
        edge.owner = NONE
        s.items[atom.cluster].own -= 1
        for h in range(2 * e, 2 * e + 2):
            unlist_end(s.items, ends, holder(s, atom.cluster, h), h)


@kernel
def _list_unsettled(atom: Atom) -> int:
    count = 0
    for v in range(len(atom.spots)):
        if atom.spots[v].excess:
            atom.terminals[count] = v
            count += 1
    return count


@kernel
def _conclude(s: State, atom: Atom, weight: int, stands: bool) -> None:
    meta, cluster, k = s.meta[0], atom.cluster, len(atom.spots)
    release(s, k)
    meta.scanned += atom.tally[0].steps
    meta.work += atom.tally[0].steps
    meta.setbacks = 0 if stands else min(meta.setbacks + 1, _MOST_SETBACKS)
    meta.hesitation = (1 << meta.setbacks) // 4
    if stands:
        touch(s, cluster)
        s.items[cluster].p, s.items[cluster].q = lowest_terms(weight, k - 1)
        check_later(s, cluster)
        for x in s.queue[:k]:
            if s.items[x].kind == CLUSTER:
                check_later(s, x)
