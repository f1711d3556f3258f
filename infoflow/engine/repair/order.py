"""Putting one cluster and its parent in order, where the cluster is not the stronger.

As far as the parent's edges enter the cluster at a single child, the two merely change places.
What is entangled beyond that becomes one cluster, to be settled. Equal levels just fuse.
"""

from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import check_later, know_nothing, pivot_of, unsettle
from infoflow.engine.repair.reach import dependents, enlist, list_entries, tight_set, vertex_toward
from infoflow.engine.repair.route import route
from infoflow.engine.repair.slide import slide
from infoflow.engine.repair.surgery import carve, merge, rotate, shed
from infoflow.engine.repair.suspects import note_newcomers
from infoflow.engine.tree.arcs import new_stamp
from infoflow.engine.tree.items import compare_levels
from infoflow.engine.tree.state import TOP, State


@kernel
def put_in_order(s: State, x: int) -> None:
    items = s.items
    parent = items[x].parent
    order = compare_levels(items, x, parent)
    if order > 0:
        return
    if parent == TOP:
        if not items[x].unsettled:
            merge(s, x, 0)
        return
    if order < 0 and slide(s, x):
        return
    entries = list_entries(s, x)
    if order == 0 and not items[x].unsettled and not items[parent].unsettled:
        _fuse(s, x, entries)
    elif order < 0 and not entries:
        _rotate(s, x, s.vertices[s.atoms[x].pivot].item)
    elif order < 0:
        _pool(s, x, entries)


@inline
def _rotate(s: State, x: int, hinge: int) -> None:
    rotate(s, s.items[x].parent, x, hinge)
    check_later(s, hinge)
    check_later(s, x)


@kernel
def _fuse(s: State, x: int, entries: int) -> None:
    """Two atoms of one level make an atom."""
    was_pivot = pivot_of(s, s.items[x].parent) == s.items[x].vertex
    fused, gained = merge(s, x, entries)
    atom = s.atoms[fused]
    if atom.floor < atom.quota:
        note_newcomers(s, fused, gained)
    else:
        know_nothing(s, fused)
    atom.tied = True
    if not was_pivot:
        _fill_old_pivot(s, fused, gained)
    check_later(s, fused)


@inline
def _fill_old_pivot(s: State, fused: int, gained: int) -> None:
    """Even out the newcomers, so that the shares go on showing the tight sets."""
    count = 0
    for v in s.queue[:gained]:
        s.vertices[v].excess = s.vertices[v].held - s.atoms[fused].quota
        s.terminals[count] = v
        count += abs(s.vertices[v].excess) > gained  # less is rounding
    route(s, fused, count, 4 * s.items[fused].own + 256, True)


@kernel
def _pool(s: State, x: int, entries: int) -> None:
    """Merge what is entangled of x and its stronger parent."""
    pivot_of(s, s.items[x].parent)
    if s.atoms[s.items[x].parent].tied:
        _narrow_parent(s, x, entries)
    stamp, found = new_stamp(s), 0
    for h in s.entries[:entries]:
        found = enlist(s, found, vertex_toward(s, x, h), stamp)
    if entries < s.vertices[s.items[x].vertex].count:
        found = enlist(s, found, s.atoms[x].pivot, stamp)
    if found == 1:
        _rotate(s, x, s.vertices[s.queue[0]].item)
        return
    if s.atoms[x].tied:
        found, pivot = tight_set(s, x, found, stamp)
        if found:
            inner = carve(s, x, found, pivot)
            _rotate(s, x, inner)
            x, entries = inner, list_entries(s, inner)
    pooled, gained = merge(s, x, entries)
    note_newcomers(s, pooled, gained)
    unsettle(s, pooled)


@inline
def _narrow_parent(s: State, x: int, entries: int) -> None:
    """Leave above x only the part of its parent that depends on x holding together."""
    parent, stamp, found = s.items[x].parent, new_stamp(s), 0
    is_pivot = s.atoms[parent].pivot == s.items[x].vertex
    for h in s.entries[: entries if is_pivot else 0]:
        found = enlist(s, found, s.ends[h ^ 1].vertex, stamp)
    if not is_pivot:
        found = enlist(s, found, s.items[x].vertex, stamp)
    found = dependents(s, parent, found, stamp)
    if found:
        check_later(s, shed(s, parent, found))
        if is_pivot:
            _rotate(s, x, s.vertices[s.atoms[x].pivot].item)
        check_later(s, parent)
