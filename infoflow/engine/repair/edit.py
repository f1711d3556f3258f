"""Bringing one edge to its target, in as small a part of its cluster as can be told at once."""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import check_later, pivot_of, rank, unsettle
from infoflow.engine.repair.reach import dependents, enlist, tight_set, vertex_toward
from infoflow.engine.repair.surgery import carve, shed
from infoflow.engine.repair.suspects import note_rise
from infoflow.engine.tree.arcs import attach, cluster_of, detach, new_stamp
from infoflow.engine.tree.paths import common_cluster
from infoflow.engine.tree.shares import note_weight
from infoflow.engine.tree.state import TOP, State


@kernel
def raise_edge(s: State, e: int) -> None:
    edge, ends = s.edges[e], s.ends
    cluster = _lifted(s, e)
    if not edge.weight:
        s.items[cluster].own += 1
        for h in range(2 * e, 2 * e + 2):
            attach(s, h, vertex_toward(s, cluster, h))
    rise, pivot = (edge.target - edge.weight) * s.meta[0].scale, s.atoms[cluster].pivot
    # Halves leave the most play both ways.
    a, b = ends[2 * e].vertex, ends[2 * e + 1].vertex
    _reweigh(s, cluster, e, 0 if a == pivot else rise if b == pivot else rise // 2)
    note_rise(s, cluster, e, rise)


@inline
def _lifted(s: State, e: int) -> int:
    """Return the part of the edge's cluster that a rise lifts, as a cluster."""
    cluster = common_cluster(s.items, s.ends[2 * e].node, s.ends[2 * e + 1].node)
    pivot = NONE if cluster == TOP else pivot_of(s, cluster)
    if s.atoms[cluster].tied:
        found, pivot = tight_set(s, cluster, _list_ends(s, cluster, e), s.meta[0].stamp)
        cluster = carve(s, cluster, found, pivot) if found else cluster
        pivot = s.atoms[cluster].pivot
    item = s.items[cluster]
    if cluster != TOP and (item.children == 2 or s.edges[e].target <= item.p // item.q):
        return cluster
    # The edge alone outweighs the level.
    if cluster != TOP:
        check_later(s, cluster)  # it may have been carved just now, and stay as it is
    found, a, b = _list_ends(s, cluster, e), s.queue[0], s.queue[1]
    if pivot != a and pivot != b:
        pivot = a if rank(s, a) > rank(s, b) else b
    return carve(s, cluster, found, pivot)


@inline
def _list_ends(s: State, cluster: int, e: int) -> int:
    stamp, found = new_stamp(s), 0
    for h in range(2 * e, 2 * e + 2):
        found = enlist(s, found, vertex_toward(s, cluster, h), stamp)
    return found


@kernel
def lower_edge(s: State, e: int) -> None:
    edge, ends = s.edges[e], s.ends
    cluster = _let_down(s, e)
    fall = (edge.weight - edge.target) * s.meta[0].scale
    _reweigh(s, cluster, e, -min(ends[2 * e].share, max(fall // 2, fall - ends[2 * e + 1].share)))
    if not edge.weight:
        s.items[cluster].own -= 1
        for h in range(2 * e, 2 * e + 2):
            detach(s, h)
            ends[h].untested = False


@inline
def _let_down(s: State, e: int) -> int:
    """Return the part of the edge's cluster that a fall can affect, as a cluster."""
    cluster = cluster_of(s, s.ends[2 * e].vertex)
    pivot_of(s, cluster)
    if not s.atoms[cluster].tied:
        return cluster
    stamp, found = new_stamp(s), 0
    for h in range(2 * e, 2 * e + 2):
        if s.ends[h].share:
            found = enlist(s, found, s.ends[h].vertex, stamp)
    found = dependents(s, cluster, found, stamp)
    return shed(s, cluster, found) if found else cluster


@inline
def _reweigh(s: State, cluster: int, e: int, first: int) -> None:
    """Set the weight. The first end's share changes by so much, and the second's by the rest."""
    edge = s.edges[e]
    step, edge.weight = edge.target - edge.weight, edge.target
    for h in range(2 * e, 2 * e + 2):
        change = step * s.meta[0].scale - first if h & 1 else first
        s.ends[h].share += change
        s.vertices[s.ends[h].vertex].held += change
    s.atoms[cluster].weight += step
    note_weight(s, edge.weight)
    unsettle(s, cluster)
