"""What a change can affect, read off the stored preflow.

Within an atom, a set of vertices is tight (as dense as the atom) when its shares all lie on its
own edges, save those of one member. So the vertices that an edge's ends reach along shares form the
tight set that a rise lifts; and those that reach the edge are the ones a fall can let down.

Shares are rounded, so each set is weighed before it is believed.
The searches list what they find in `queue`, and mark it with a stamp.
"""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.ratio import compare
from infoflow.engine.repair.agenda import pivot_of, spend
from infoflow.engine.tree.arcs import arcs_of, expect_arcs, expect_nodes
from infoflow.engine.tree.items import first_node, next_node
from infoflow.engine.tree.paths import child_toward
from infoflow.engine.tree.state import State


@inline
def enlist(s: State, found: int, v: int, stamp: int) -> int:
    if s.vertices[v].seen != stamp:
        s.vertices[v].seen = stamp
        s.queue[found] = v
        found += 1
    return found


@inline
def vertex_toward(s: State, cluster: int, h: int) -> int:
    """Return the vertex of `cluster` in which the node of an end lies."""
    return int(s.items[child_toward(s.items, s.meta, cluster, s.ends[h].node)].vertex)


@inline
def _budget(s: State, cluster: int) -> int:
    """Return the arcs after which settling the whole cluster is cheaper than narrowing it down."""
    return int(s.items[cluster].own + 64)


@kernel
def tight_set(s: State, cluster: int, found: int, stamp: int) -> tuple[int, int]:
    """Extend the listed vertices to a tight set. Return its size and pivot, or 0 to take all.

    Stops at a vertex through which all shares leave; it then serves as the pivot.
    """
    pivot, budget = pivot_of(s, cluster), _budget(s, cluster)
    done = scanned = held = 0
    while done < found and scanned <= budget:
        v = s.queue[done]
        done += 1
        if v == pivot:
            continue
        if done == found and s.vertices[pivot].seen != stamp and not _holds_back(s, v, stamp):
            pivot = v
            break
        scanned, held = scanned + s.vertices[v].count, held + s.vertices[v].held
        expect_arcs(s, v)
        for arc in arcs_of(s, v):
            if s.ends[arc.end].share:
                found = enlist(s, found, arc.head, stamp)
    spend(s, scanned)
    is_part = done == found < s.items[cluster].children and s.vertices[pivot].seen == stamp
    return found if is_part and _has_level(s, cluster, held, found - 1) else 0, pivot


@inline
def _holds_back(s: State, v: int, stamp: int) -> bool:
    """Whether v holds a share of an edge to a listed vertex."""
    held = 0
    for slot in range(s.vertices[v].count):
        arc = s.arcs[s.vertices[v].start + slot]
        held |= s.ends[arc.end].share if s.vertices[arc.head].seen == stamp else 0
    return held != 0


@kernel
def dependents(s: State, cluster: int, found: int, stamp: int) -> int:
    """Extend the listed vertices by all that reach them. Count them, or return 0 to take all."""
    budget = _budget(s, cluster)
    done = scanned = held = 0
    while done < found and scanned <= budget:
        v = s.queue[done]
        done += 1
        scanned, held = scanned + s.vertices[v].count, held + s.vertices[v].held
        expect_arcs(s, v)
        for arc in arcs_of(s, v):
            if s.ends[arc.end ^ 1].share:
                found = enlist(s, found, arc.head, stamp)
    spend(s, scanned)
    is_part = done == found < s.items[cluster].children - 1
    return found if is_part and _has_level(s, cluster, held, found) else 0


@inline
def _has_level(s: State, cluster: int, held: int, holders: int) -> bool:
    """`held` is the shares of whole edges."""
    return compare(held // s.meta[0].scale, holders, s.items[cluster].p, s.items[cluster].q) == 0


@kernel
def list_entries(s: State, x: int) -> int:
    """List and count the *entries*: the ends of the parent's edges that lie in x, off its pivot."""
    v = s.items[x].vertex
    hinge = s.vertices[pivot_of(s, x)].item
    count = NONE
    if s.vertices[v].count > 2 * s.items[x].own:
        count = _entries_from_within(s, x, hinge, s.vertices[v].count)
    if count == NONE:
        count = 0
        spend(s, s.vertices[v].count)
        expect_nodes(s, v)
        for arc in arcs_of(s, v):
            s.entries[count] = arc.end
            count += child_toward(s.items, s.meta, x, s.ends[arc.end].node) != hinge
    return count


@kernel
def _entries_from_within(s: State, x: int, hinge: int, budget: int) -> int:
    """Look at all edges of the members off the pivot. Return NONE if they exceed the budget."""
    items, ends, v = s.items, s.ends, s.items[x].vertex
    count, scanned = 0, items[x].size - items[hinge].size
    child = items[x].first
    while child != NONE and scanned <= budget:
        node = NONE if child == hinge else first_node(items, child)
        while node != NONE and scanned <= budget:
            h = items[node].first
            while h != NONE and scanned <= budget:
                if ends[h].vertex == v:
                    s.entries[count] = h
                    count += 1
                scanned += 1
                h = ends[h].next
            node = next_node(items, child, node)
        child = items[child].next
    spend(s, min(scanned, budget))
    return count if scanned <= budget else NONE
