"""Local changes to the tree's shape that leave every quotient an atom.

They may put levels out of order; repair.py restores the order.
"""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.jit import kernel
from infoflow.engine.repair.reach import release
from infoflow.engine.tree.edges import hold, reassign_held
from infoflow.engine.tree.items import count_in, free_item, move, new_cluster, touch
from infoflow.engine.tree.paths import child_toward, join_path, offer_heavy, start_path
from infoflow.engine.tree.state import TOP, State


@kernel
def carve(s: State, cluster: int, found: int, pivot: int) -> int:
    """Make the listed tight set a cluster of its own, at the same level, and return it."""
    items = s.items
    release(s, found)
    if found == items[cluster].children and cluster != TOP:
        return cluster
    inner = new_cluster(s, items[cluster].p, items[cluster].q)
    items[inner].held, items[pivot].held = items[pivot].held, NONE
    for i in range(found):
        x = s.queue[i]
        move(s, x, inner)
        count_in(items, inner, x, 1)
        offer_heavy(items, inner, x, items[cluster].anchor)
        reassign_held(s, x, inner)
    move(s, inner, cluster)
    join_path(items, inner)
    if items[inner].anchor == items[cluster].anchor:
        items[cluster].heavy = inner
    return inner


@kernel
def shed(s: State, cluster: int, found: int) -> int:
    """Move the listed dependents into a new cluster around the rest, and return it."""
    items = s.items
    release(s, found)
    outer = new_cluster(s, items[cluster].p, items[cluster].q)
    items[outer].anchor = items[cluster].anchor
    _take_place(s, outer, cluster)
    move(s, cluster, outer)
    items[cluster].held = NONE
    for i in range(found):
        x = s.queue[i]
        move(s, x, outer)
        count_in(items, cluster, x, -1)
        reassign_held(s, x, outer)
    items[outer].heavy = cluster
    if items[items[cluster].heavy].parent == outer:
        items[outer].heavy = items[cluster].heavy
        start_path(items, cluster, items[cluster].first)
    return outer


@kernel
def rotate(s: State, x: int, hinge: int) -> None:
    """Turn x and its parent inside out. The parent's edges must enter x only at `hinge`."""
    items = s.items
    parent = items[x].parent
    touch(s, x)
    touch(s, parent)
    held, size, digest = items[x].held, items[x].size, items[x].digest
    same_path = items[parent].heavy == x
    _take_place(s, x, parent)
    move(s, parent, x)
    move(s, hinge, parent)
    items[parent].held, items[hinge].held = items[hinge].held, held
    items[parent].size -= size
    items[parent].digest ^= digest
    count_in(items, parent, hinge, 1)
    if not same_path:
        items[x].heavy = parent
    elif items[x].heavy == hinge:
        items[x].heavy, items[parent].heavy = parent, hinge
    else:
        start_path(items, parent, hinge)


@kernel
def dissolve(s: State, x: int) -> None:
    """Give x's children and edges to its parent."""
    items = s.items
    parent = items[x].parent
    _hand_down(s, x)
    if items[parent].heavy == x:
        items[parent].heavy = items[x].heavy
    else:
        items[items[x].anchor].head = items[x].heavy
    _empty_into(s, x, parent)


@kernel
def absorb_parent(s: State, x: int) -> None:
    """The same outcome as `dissolve`, at a cost that follows the parent's children instead."""
    parent = s.items[x].parent
    reassign_held(s, x, x)
    _hand_down(s, x)
    _take_place(s, x, parent)
    if s.items[parent].heavy != x:
        s.items[x].heavy = s.items[parent].heavy
    _empty_into(s, parent, x)


@kernel
def _take_place(s: State, x: int, old: int) -> None:
    """Give x the place of `old` in its parent and on its path. The caller sets x's heavy child."""
    items = s.items
    parent, anchor = items[old].parent, items[old].anchor
    move(s, x, parent)
    items[x].size, items[x].digest = items[old].size, items[old].digest
    items[x].held = items[old].held
    if items[x].anchor != anchor:
        items[items[x].anchor].head = items[x].heavy
        items[x].anchor = anchor
    if items[parent].heavy == old:
        items[parent].heavy = x
    else:
        items[anchor].head = x


@kernel
def _hand_down(s: State, x: int) -> None:
    """Pass the shares that x holds in its parent to the children in which their ends lie."""
    h = s.items[x].held
    s.items[x].held = NONE
    while h != NONE:
        end = s.ends[h]
        following = end.next_held
        child = child_toward(s.items, s.meta, x, end.node)
        hold(s.items, s.ends, child, h, end.share)
        h = following


@kernel
def _empty_into(s: State, source: int, target: int) -> None:
    while s.items[source].first != NONE:
        child = s.items[source].first
        move(s, child, target)
        reassign_held(s, child, target)
    free_item(s, source)
