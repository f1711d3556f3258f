"""Moving a small cluster past many others in one step.

Most real hierarchies are long chains, and a node whose level changes passes many layers with which
it has no edge. One look at its edges tells how far it is free to go.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import check_later, spend
from infoflow.engine.repair.surgery import rotate
from infoflow.engine.tree.arcs import arcs_of, cluster_of, expect_nodes
from infoflow.engine.tree.items import compare_levels, first_node, next_node
from infoflow.engine.tree.state import CLUSTER, State

_SMALL = 256  # edges of a cluster that slides
_VOLUME = 8  # times as many may end at its members


@kernel
def slide(s: State, x: int) -> bool:
    """Given that x is weaker than its parent, move the one that has far to go. Say if it moved."""
    items = s.items
    parent, hinge = items[x].parent, items[x].heavy
    upper = parent
    if items[parent].heavy != x:
        return False
    if _may_sink(items, x, parent) and items[x].own <= _SMALL:
        free = _free_above(s, x)
        if items[parent].size >= free:
            return False
        while _may_sink(items, x, upper) and items[items[upper].parent].size < free:
            upper = items[upper].parent
    elif _may_climb(items, parent, hinge) and items[parent].own <= _SMALL:
        entered = _largest_entered(s, x)
        if entered == items[x].size:
            return False
        while _may_climb(items, parent, hinge) and items[hinge].size > entered:
            hinge = items[hinge].heavy
    else:
        return False
    rotate(s, upper, x, hinge)
    check_later(s, hinge)
    check_later(s, upper)
    check_later(s, x)
    return True


@inline
def _may_sink(items: Array, x: int, upper: int) -> bool:
    above = items[upper].parent
    return bool(items[above].heavy == upper and compare_levels(items, x, above) < 0)


@inline
def _may_climb(items: Array, parent: int, hinge: int) -> bool:
    return bool(items[hinge].kind == CLUSTER and compare_levels(items, hinge, parent) < 0)


@inline
def _free_above(s: State, x: int) -> int:
    """Return the size of the nearest ancestor with an edge into x off its path; 0 if too dear."""
    items, ends, hinge = s.items, s.ends, s.items[x].heavy
    nearest, budget = s.meta[0].nodes + 1, _VOLUME * (items[x].own + _VOLUME)
    scanned, child = items[x].size - items[hinge].size, items[x].first
    while child != NONE and scanned <= budget:
        node = NONE if child == hinge else first_node(items, child)
        while node != NONE and scanned <= budget:
            h = items[node].first
            while h != NONE and scanned <= budget:
                size = 0 if ends[h].vertex == NONE else items[cluster_of(s, ends[h].vertex)].size
                if size > items[x].size:
                    nearest = min(nearest, size)
                scanned, h = scanned + 1, ends[h].next
            node = next_node(items, child, node)
        child = items[child].next
    spend(s, min(scanned, budget))
    return int(nearest) if scanned <= budget else 0


@inline
def _largest_entered(s: State, x: int) -> int:
    """Return the size of the outermost item at which an edge of x's parent leaves x's path."""
    items, largest = s.items, 1
    expect_nodes(s, items[x].vertex)
    for arc in arcs_of(s, items[x].vertex):
        y = s.ends[arc.end].node
        while items[y].anchor != items[x].anchor:
            y = items[items[items[y].anchor].head].parent
        largest = max(largest, items[y].size)
    spend(s, s.vertices[items[x].vertex].count)
    return int(largest)
