"""The two-way form of a giant atom's preflow, in which a small change touches few shares.

In a two-way cluster of k children and weight W:
- shares are scaled by k − 1, whatever the level's q, so each child but the pivot holds W;
- each child lists all its ends, those without a share too, so that searches can run both ways;
- the first end in each list is the child's *stem*, and the stems form a spanning tree. Any stems
  give right answers; poor ones only cost time.

Only a nudge can work on this form. All else needs the canonical one of state.py.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.reach import enlist
from infoflow.engine.repair.surgery import shed
from infoflow.engine.tree.edges import hold
from infoflow.engine.tree.paths import child_toward
from infoflow.engine.tree.state import State


@inline
def weight_of(items: Array, cluster: int) -> int:
    return int(items[cluster].p * ((items[cluster].children - 1) // items[cluster].q))


@inline
def holder(s: State, cluster: int, h: int) -> int:
    return child_toward(s.items, s.meta, cluster, s.ends[h].node)


@inline
def pivot_of(s: State, cluster: int) -> int:
    return child_toward(s.items, s.meta, cluster, s.items[cluster].head)


@kernel
def make_two_way(s: State, cluster: int) -> None:
    """One pass over the edge table is faster than the children's lists, for a giant."""
    items, ends = s.items, s.ends
    x = items[cluster].first
    while x != NONE:
        if items[x].held == NONE:
            items[cluster].head = items[x].anchor
        items[x].held = NONE
        x = items[x].next
    factor = (items[cluster].children - 1) // items[cluster].q
    for e in range(s.meta[0].used_edges):
        if s.edges[e].owner == cluster:
            for h in range(2 * e, 2 * e + 2):
                child = items[holder(s, cluster, h)]
                ends[h].share *= factor
                ends[h].next_held, child.held = child.held, h
    items[cluster].two_way, items[cluster].floor = True, weight_of(items, cluster)


@kernel
def list_positive_shares(s: State, cluster: int) -> None:
    """End the two-way form. The shares are then only hints, so the cluster must be resolved."""
    items, ends = s.items, s.ends
    x = items[cluster].first
    while x != NONE:
        items[x].held = NONE
        x = items[x].next
    for e in range(s.meta[0].used_edges):
        if s.edges[e].owner == cluster:
            for h in range(2 * e, 2 * e + 2):
                hold(items, ends, holder(s, cluster, h), h, ends[h].share)
    items[cluster].two_way = False


@kernel
def degree_after(s: State, x: int, e: int) -> int:
    """Return the weight of x's edges in its two-way parent, once one of them is at its target."""
    degree = s.edges[e].target - s.edges[e].weight
    h = s.items[x].held
    while h != NONE:
        degree += s.edges[h >> 1].weight
        h = s.ends[h].next_held
    return int(degree)


@kernel
def cast_out(s: State, cluster: int, x: int) -> int:
    """Move a child, with all its edges, into a new cluster around the rest. Return that."""
    items, ends = s.items, s.ends
    h = items[x].held
    while h != NONE:
        unlist_end(items, ends, holder(s, cluster, h ^ 1), h ^ 1)
        ends[h].share, ends[h ^ 1].share = 1, 0
        h = ends[h].next_held
    items[cluster].floor -= items[cluster].floor // (items[cluster].children - 1)
    return shed(s, cluster, enlist(items, s.queue, 0, x))


@kernel
def list_end(items: Array, ends: Array, x: int, h: int) -> None:
    """Add an end to x's list, behind the stem."""
    stem = ends[items[x].held]
    ends[h].next_held, stem.next_held = stem.next_held, h


@kernel
def unlist_end(items: Array, ends: Array, x: int, h: int) -> None:
    before = items[x].held
    if before == h:
        items[x].held = ends[h].next_held
        return
    while ends[before].next_held != h:
        before = ends[before].next_held
    ends[before].next_held = ends[h].next_held


@kernel
def make_stem(items: Array, ends: Array, x: int, h: int) -> None:
    unlist_end(items, ends, x, h)
    ends[h].next_held, items[x].held = items[x].held, h
