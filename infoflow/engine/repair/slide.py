"""Moving a cluster past many others in one step.

Most real hierarchies are long chains, and a node whose level changes passes many layers with which
it has no edge. One look at its edges tells how far it is free to go. A slide follows one path of
tree/paths.py, on which sizes give the order.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import check_later, spend
from infoflow.engine.repair.surgery import rotate
from infoflow.engine.tree.arcs import arcs_of, cluster_of, expect_nodes
from infoflow.engine.tree.items import compare_levels, first_node, next_node
from infoflow.engine.tree.state import CLUSTER, State

_SMALL = 256  # edges of a cluster that climbs
_FIRST_LOOK = 8  # arcs
_BEYOND = 2**31  # more members than any cluster has


@kernel
def slide(s: State, x: int) -> bool:
    """Given that x is weaker than its parent, move the one that has far to go. Say if it moved."""
    items = s.items
    upper, hinge = int(items[x].parent), int(items[x].heavy)
    if items[upper].heavy != x:
        return False
    if _may_sink(items, x, upper):
        upper = _sink(s, x)
    elif _may_climb(items, upper, hinge) and items[upper].own <= _SMALL:
        hinge = _climb(s, x)
    else:
        return False
    if upper == x or hinge == x:
        return False
    rotate(s, upper, x, hinge)
    check_later(s, hinge)
    check_later(s, upper)
    check_later(s, x)
    return True


@inline
def _may_sink(items: Array, x: int, passed: int) -> bool:
    above = items[passed].parent
    return bool(items[above].heavy == passed and compare_levels(items, x, above) < 0)


@inline
def _may_climb(items: Array, parent: int, hinge: int) -> bool:
    return bool(items[hinge].kind == CLUSTER and compare_levels(items, hinge, parent) < 0)


@inline
def _sink(s: State, x: int) -> int:
    """Return the last ancestor that x can pass, or x.

    Either each ancestor's edges are looked at, or once all those of x's members. The latter is
    tried whenever the cost of the former has doubled.
    """
    items, passed, nearest = s.items, x, NONE
    cost, next_look = 0, max(_FIRST_LOOK, items[x].own)
    while nearest == NONE and _may_sink(items, x, passed):
        cost += s.vertices[items[passed].vertex].count + 1
        if cost >= next_look:
            nearest, next_look = _nearest_entering(s, x, 2 * cost), 2 * cost
        if nearest == NONE:
            if _enters(s, items[passed].vertex, x):
                return passed
            passed = items[passed].parent
    while _may_sink(items, x, passed) and items[items[passed].parent].size < nearest:
        passed = items[passed].parent
    return passed


@inline
def _climb(s: State, x: int) -> int:
    """Return the first item on x's path that its parent cannot pass."""
    items, v, entered, hinge = s.items, s.items[x].vertex, 1, x
    expect_nodes(s, v)
    for arc in arcs_of(s, v):
        entered = max(entered, items[_on_path(items, x, s.ends[arc.end].node)].size)
    spend(s, s.vertices[v].count)
    while _may_climb(items, items[x].parent, hinge) and items[hinge].size > entered:
        hinge = items[hinge].heavy
    return hinge


@inline
def _on_path(items: Array, x: int, node: int) -> int:
    """Return the smallest item on x's path that holds a node."""
    while items[node].anchor != items[x].anchor:
        node = items[items[items[node].anchor].head].parent
    return node


@inline
def _enters(s: State, v: int, x: int) -> bool:
    """Whether an end at v, the vertex of an item on x's path, lies in x off that path."""
    spend(s, s.vertices[v].count)
    expect_nodes(s, v)
    entering = 0
    for arc in arcs_of(s, v):
        entering += _on_path(s.items, x, s.ends[arc.end].node) == x
    return entering > 0


@inline
def _nearest_entering(s: State, x: int, budget: int) -> int:
    """Return the size of the nearest ancestor with an edge into x off its path.

    Returns NONE if the members there have more edges than the budget.
    """
    items, ends, hinge = s.items, s.ends, s.items[x].heavy
    nearest = _BEYOND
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
    return int(nearest) if scanned <= budget else NONE
