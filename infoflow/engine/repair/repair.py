"""Repairing the hierarchy after weights change.

A tree is right when every quotient is an atom and every child is stronger than its parent. A repair
first solves the changed part of one atom again, which restores the former. Then, while a child is
no stronger than its parent, it pools the two as far as they depend on each other and solves that
again. Each pooling moves the levels closer to the right ones, so this ends.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel, routine, section
from infoflow.engine.repair.nudge import is_worth_nudging, nudge
from infoflow.engine.repair.reach import (
    dependents,
    enlist,
    enlist_leaning,
    enlist_toward,
    release,
    search_budget,
    tight_set,
)
from infoflow.engine.repair.resolve import check_later, rebalance_for_held, resolve
from infoflow.engine.repair.surgery import absorb_parent, carve, dissolve, rotate, shed
from infoflow.engine.repair.two_way import list_positive_shares
from infoflow.engine.tree.edges import hold
from infoflow.engine.tree.items import compare_levels, largest_child
from infoflow.engine.tree.paths import child_toward, common_cluster, maintain_paths
from infoflow.engine.tree.state import CLUSTER, TOP, State

_WORK_PER_STEP = 10


@kernel
def owner_of(s: State, e: int) -> int:
    """Return the cluster that owns an edge, or that would own a new one."""
    if s.edges[e].owner != NONE:
        return int(s.edges[e].owner)
    return common_cluster(s.items, s.ends[2 * e].node, s.ends[2 * e + 1].node)


@section
def repair(s: State, cluster: int, changed: Array, rising: bool) -> None:
    """Bring edges of one cluster, all rising or all falling, to their targets."""
    dirty = cluster
    if not s.items[cluster].two_way:
        dirty = _lifted(s, cluster, changed) if rising else _let_down(s, cluster, changed)
    if dirty == cluster and is_worth_nudging(s, cluster, changed) and nudge(s, cluster, changed):
        return
    if s.items[cluster].two_way:
        list_positive_shares(s, cluster)
    _set_weights(s, dirty, changed, rising)
    resolve(s, dirty, not rising)


@kernel
def _lifted(s: State, cluster: int, changed: Array) -> int:
    """Return the part of a cluster that rises can affect, as a cluster."""
    found = 0
    for e in changed:
        found = enlist_toward(s, found, cluster, 2 * e)
        found = enlist_toward(s, found, cluster, 2 * e + 1)
    found, pivot = tight_set(s, cluster, found, False)
    return carve(s, cluster, found, pivot)


@kernel
def _let_down(s: State, cluster: int, changed: Array) -> int:
    """Return the part of a cluster that falls can affect, as a cluster."""
    found = 0
    for e in changed:
        for h in range(2 * e, 2 * e + 2):
            if s.ends[h].share:
                found = enlist_toward(s, found, cluster, h)
    found = dependents(s, cluster, found, search_budget(s.items, cluster))
    return cluster if found == NONE else shed(s, cluster, found)


@kernel
def _set_weights(s: State, cluster: int, changed: Array, rising: bool) -> None:
    for e in changed:
        edge = s.edges[e]
        edge.weight = edge.target
        if rising:
            # No set was too dense, so one that is now holds both ends of a raised edge.
            x = child_toward(s.items, s.meta, cluster, s.ends[2 * e].node)
            s.items[x].suspect = True
            if edge.owner == NONE:
                edge.owner = cluster
                s.items[cluster].own += 1
                # An even start leaves most shares free to move either way, as nudges need.
                y = child_toward(s.items, s.meta, cluster, s.ends[2 * e + 1].node)
                hold(s.items, s.ends, x, 2 * e, 1)
                hold(s.items, s.ends, y, 2 * e + 1, 1)


@routine
def restore_form(s: State, cluster: int) -> None:
    """Give a two-way cluster the preflow that everything but a nudge needs."""
    list_positive_shares(s, cluster)
    resolve(s, cluster, False)


@section
def restore_order(s: State, work_limit: int) -> bool:
    """Work off the stack. Return False, with the tree unfinished, if that passes the limit."""
    items, meta = s.items, s.meta[0]
    while meta.waiting:
        if meta.work > work_limit:
            return False
        meta.work += _WORK_PER_STEP
        meta.waiting -= 1
        x = s.stack[meta.waiting]
        items[x].waiting = False
        if items[x].kind != CLUSTER:
            continue
        maintain_paths(s)
        order = compare_levels(items, x, items[x].parent)
        for each in (x, items[x].parent):
            if order <= 0 and items[each].two_way:
                restore_form(s, each)
        if order == 0:
            rebalance_for_held(s, x)
            _fuse(s, x)
        elif order < 0:
            pooled = _pool(s, x)
            if pooled != NONE:
                resolve(s, pooled, False)
    return True


@kernel
def _fuse(s: State, x: int) -> None:
    """Join x and its parent, which have one level."""
    parent = s.items[x].parent
    if parent == TOP or s.items[x].children <= s.items[parent].children:
        dissolve(s, x)
    else:
        absorb_parent(s, x)
        check_later(s, x)


@kernel
def _pool(s: State, x: int) -> int:
    """Merge what is entangled of x and its stronger parent. Return the result, or NONE."""
    items = s.items
    parent = items[x].parent
    inner = _narrow_child(s, x) if items[parent].own <= items[x].own else _narrow_parent(s, x)
    if inner == NONE:
        return NONE
    outer = int(items[inner].parent)
    # The child's quotient has no set denser than its level, and no level found will be lower.
    sibling = items[outer].first
    while sibling != NONE:
        items[sibling].suspect = sibling != inner
        sibling = items[sibling].next
    dissolve(s, inner)
    return outer


@kernel
def _narrow_child(s: State, x: int) -> int:
    """Leave below x's parent only the tight part of x that the parent's edges enter.

    Returns that part, or NONE if it is a single child and so needs no solve.
    """
    found, pivot = tight_set(s, x, _enlist_entered(s, x), False)
    if found == 1:
        release(s, found)
        _rotate_and_check(s, x, pivot)
        return NONE
    inner = carve(s, x, found, pivot)
    if inner != x:
        _rotate_and_check(s, x, inner)
    return inner


@kernel
def _enlist_entered(s: State, x: int) -> int:
    """List the children of x that its parent's edges enter."""
    items, ends = s.items, s.ends
    parent = items[x].parent
    found = 0
    holder = items[parent].first
    while holder != NONE:
        h = items[holder].held
        while h != NONE:
            if holder == x:
                found = enlist_toward(s, found, x, h)
            elif child_toward(items, s.meta, parent, ends[h ^ 1].node) == x:
                found = enlist_toward(s, found, x, h ^ 1)
            h = ends[h].next_held
        holder = items[holder].next
    return found


@kernel
def _narrow_parent(s: State, x: int) -> int:
    """Leave above x only the part of its parent that depends on x holding together.

    Returns x, or NONE if there is no such part.
    """
    items = s.items
    parent = items[x].parent
    budget = search_budget(items, parent)
    found, hinge = 0, NONE
    if items[x].held != NONE:
        found = enlist(items, s.queue, found, x)
    else:
        hinge = largest_child(items, x)
        child = items[x].first
        while child != NONE and budget >= 0:
            if child != hinge:
                found, budget = enlist_leaning(s, parent, child, found, budget)
            child = items[child].next
    found = dependents(s, parent, found, budget)
    if found == NONE:
        return x
    if found:
        shed(s, parent, found)
    if hinge != NONE:
        _rotate_and_check(s, x, hinge)
    return x if found else NONE


@kernel
def _rotate_and_check(s: State, x: int, hinge: int) -> None:
    rotate(s, x, hinge)
    check_later(s, hinge)
    check_later(s, x)
