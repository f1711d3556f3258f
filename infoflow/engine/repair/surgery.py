"""Local changes to the tree's shape, each at the cost of its smaller side.

A vertex with many arcs is never scanned: it changes hands between items, and its few arcs that
belong elsewhere are found from their other ends. Levels may end up out of order; see order.py.
"""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.ratio import compare
from infoflow.engine.repair.agenda import pivot_of, rank, spend, unsettle
from infoflow.engine.repair.reach import vertex_toward
from infoflow.engine.repair.suspects import note_newcomers
from infoflow.engine.tree.arcs import end_at, expect_arcs, move_end, new_stamp, swap_vertices
from infoflow.engine.tree.items import count_in, free_item, move, new_cluster, touch
from infoflow.engine.tree.paths import join_path, offer_heavy, start_path
from infoflow.engine.tree.shares import capacity_of, give_up, give_up_all
from infoflow.engine.tree.state import TOP, State


@kernel
def carve(s: State, cluster: int, found: int, pivot: int) -> int:
    """Make a cluster of the listed vertices, and return it.

    `pivot` is one of them, and must be the cluster's own if that is.
    """
    items = s.items
    inner, stamp = _new_part(s, cluster), _mark(s, found)
    for v in s.queue[:found]:
        x = s.vertices[v].item
        move(s, x, inner)
        count_in(items, inner, x, 1)
        offer_heavy(items, inner, x, items[cluster].anchor)
    move(s, inner, cluster)
    join_path(items, inner)
    if items[inner].anchor == items[cluster].anchor:
        items[cluster].heavy = inner
    swap_vertices(s, inner, s.vertices[pivot].item)
    tested = 0
    for v in s.queue[:found]:
        if v != pivot:
            tested += _sort_inward(s, inner, v, stamp)
    if cluster != TOP:
        _weigh_parts(s, cluster, inner)
        if pivot != s.atoms[cluster].pivot and tested // (found - 1) < s.atoms[cluster].floor:
            s.queue[0] = pivot
            note_newcomers(s, cluster, 1)
    return inner


@inline
def _sort_inward(s: State, inner: int, v: int, stamp: int) -> int:
    """Keep v's arcs within the marked set, and pass the rest on. Return the tested weight kept."""
    ends, outside, tested = s.ends, s.items[inner].vertex, 0
    is_pivot = outside == s.atoms[s.items[inner].parent].pivot
    spend(s, s.vertices[v].count)
    expect_arcs(s, v)
    for slot in range(s.vertices[v].count - 1, -1, -1):
        h = end_at(s, v, slot)
        head = ends[h ^ 1].vertex
        if s.vertices[head].seen != stamp:
            if is_pivot:
                give_up(s, h)
            move_end(s, h, outside)
        elif head == outside or h & 1:
            _count_edge(s, inner, h)
            tested += 0 if ends[h].untested or ends[h ^ 1].untested else capacity_of(ends, h)
            if head == outside:
                _lean_on_pivot(s, inner, h)
    return tested


@kernel
def shed(s: State, cluster: int, found: int) -> int:
    """Move the listed vertices, none the pivot, into a new cluster around the rest. Return it."""
    items = s.items
    outer, stamp = _new_part(s, cluster), _mark(s, found)
    items[outer].anchor = items[cluster].anchor
    _take_place(s, outer, cluster)
    move(s, cluster, outer)
    for v in s.queue[:found]:
        x = s.vertices[v].item
        move(s, x, outer)
        count_in(items, cluster, x, -1)
        _sort_outward(s, outer, v, stamp)
    items[outer].heavy = cluster
    if items[items[cluster].heavy].parent == outer:
        items[outer].heavy = items[cluster].heavy
        start_path(items, cluster, s.vertices[s.atoms[cluster].pivot].item)
    _weigh_parts(s, cluster, outer)
    return outer


@inline
def _sort_outward(s: State, outer: int, v: int, stamp: int) -> None:
    spend(s, s.vertices[v].count)
    expect_arcs(s, v)
    for slot in range(s.vertices[v].count):
        h = end_at(s, v, slot)
        if s.vertices[s.ends[h ^ 1].vertex].seen != stamp:
            _count_edge(s, outer, h)
            _lean_on_pivot(s, outer, h)
        elif h & 1:
            _count_edge(s, outer, h)


@inline
def _mark(s: State, found: int) -> int:
    stamp = new_stamp(s)
    for v in s.queue[:found]:
        s.vertices[v].seen = stamp
    return stamp


@kernel
def _new_part(s: State, cluster: int) -> int:
    """Its vertex, still without arcs, will be its pivot. So the floor is true of it too."""
    part = new_cluster(s, s.items[cluster].p, s.items[cluster].q)
    s.atoms[part] = s.atoms[cluster]
    s.atoms[part].weight, s.atoms[part].pivot = 0, s.items[part].vertex
    return part


@inline
def _count_edge(s: State, part: int, h: int) -> None:
    """The weight stays scaled until `_weigh_parts`."""
    s.items[part].own += 1
    s.atoms[part].weight += capacity_of(s.ends, h)


@inline
def _lean_on_pivot(s: State, part: int, h: int) -> None:
    give_up(s, h ^ 1)
    move_end(s, h ^ 1, s.atoms[part].pivot)


@kernel
def _weigh_parts(s: State, cluster: int, part: int) -> None:
    """An atom divides into two atoms if they have its level. Otherwise both must be settled."""
    item, atom = s.items[part], s.atoms[part]
    atom.weight //= s.meta[0].scale
    s.atoms[cluster].weight -= atom.weight
    s.items[cluster].own -= item.own
    if not s.atoms[cluster].tied or compare(atom.weight, item.children - 1, item.p, item.q):
        unsettle(s, cluster)
        unsettle(s, part)


@kernel
def rotate(s: State, upper: int, x: int, hinge: int) -> None:
    """Let two runs of nested clusters change places: from `upper` down to x, and from x to `hinge`.

    The upper run's edges must enter x only at the hinge. Longer runs must lie on the hinge's path.
    """
    items = s.items
    above_x, above_hinge = items[x].parent, items[hinge].parent
    top, size, digest = items[upper], items[x].size, items[x].digest
    _resize(s, above_hinge, x, top.size - size, top.digest ^ digest)
    same_path = items[above_x].heavy == x
    _take_place(s, x, upper)
    _resize(s, above_x, upper, items[hinge].size - size, items[hinge].digest ^ digest)
    move(s, upper, above_hinge)
    move(s, hinge, above_x)
    swap_vertices(s, upper, hinge)
    if not same_path:
        items[x].heavy = upper
    elif items[above_hinge].heavy == hinge:
        items[above_hinge].heavy, items[above_x].heavy = upper, hinge
    else:
        start_path(items, upper, hinge)


@inline
def _resize(s: State, x: int, last: int, size: int, digest: int) -> None:
    """Change the members of x and of its ancestors up to the last."""
    done = NONE
    while done != last:
        touch(s, x)
        s.items[x].size += size
        s.items[x].digest ^= digest
        s.meta[0].work += 2
        done, x = x, s.items[x].parent


@kernel
def merge(s: State, x: int, entries: int) -> tuple[int, int]:
    """Make one cluster of x and its parent, given x's entries. One of them keeps its floor.

    Returns that one, and how many vertices it gained. They are listed in `queue`.
    """
    items, atoms = s.items, s.atoms
    parent, outside = items[x].parent, items[x].vertex
    if parent == TOP:
        _dissolve(s, x, NONE)
        return TOP, 0
    was_pivot = pivot_of(s, parent) == outside
    if was_pivot:
        keeps_parent = items[parent].children >= items[x].children
    else:
        keeps_parent = rank(s, atoms[parent].pivot) >= rank(s, atoms[x].pivot)
        if not keeps_parent:
            give_up_all(s, outside)
    joint = _hand_down(s, x, entries)
    if not keeps_parent:
        atoms[x].pivot = joint
        return x, _absorb_parent(s, x)
    if was_pivot:
        atoms[parent].pivot = joint
    return parent, _dissolve(s, x, joint if was_pivot else NONE)


@inline
def _hand_down(s: State, x: int, entries: int) -> int:
    """Pass x's ends to the children in which they lie. Return the pivot child's vertex."""
    for h in s.entries[:entries]:
        move_end(s, h, vertex_toward(s, x, h))
    fewer, more = s.items[x].vertex, s.atoms[x].pivot
    if s.vertices[fewer].count > s.vertices[more].count:
        swap_vertices(s, x, s.vertices[more].item)
        fewer, more = more, fewer
    spend(s, entries + s.vertices[fewer].count)
    for slot in range(s.vertices[fewer].count - 1, -1, -1):
        move_end(s, end_at(s, fewer, slot), more)
    return int(more)


@kernel
def _dissolve(s: State, x: int, unlisted: int) -> int:
    items = s.items
    parent = items[x].parent
    if items[parent].heavy == x:
        items[parent].heavy = items[x].heavy
    else:
        items[items[x].anchor].head = items[x].heavy
    return _empty_into(s, x, parent, unlisted)


@kernel
def _absorb_parent(s: State, x: int) -> int:
    parent = s.items[x].parent
    _take_place(s, x, parent)
    if s.items[parent].heavy != x:
        s.items[x].heavy = s.items[parent].heavy
    return _empty_into(s, parent, x, NONE)


@kernel
def _take_place(s: State, x: int, old: int) -> None:
    """Give x the place of `old` in its parent and on its path. The caller sets x's heavy child."""
    items = s.items
    parent, anchor = items[old].parent, items[old].anchor
    move(s, x, parent)
    items[x].size, items[x].digest = items[old].size, items[old].digest
    swap_vertices(s, x, old)
    if items[x].anchor != anchor:
        items[items[x].anchor].head = items[x].heavy
        items[x].anchor = anchor
    if items[parent].heavy == old:
        items[parent].heavy = x
    else:
        items[anchor].head = x


@kernel
def _empty_into(s: State, source: int, target: int, unlisted: int) -> int:
    """Move all children and free the source. List and count their vertices, but for one."""
    count = 0
    while s.items[source].first != NONE:
        child = s.items[source].first
        move(s, child, target)
        s.queue[count] = s.items[child].vertex
        count += s.items[child].vertex != unlisted
    s.items[target].own += s.items[source].own
    s.atoms[target].weight += s.atoms[source].weight
    free_item(s, source)
    return count
