"""Keeping a floor true while its quotient grows: what cannot be bounded at once becomes untested.

A vertex whose edges off the pivot weigh at most the base adds no more than that to any set, and so
breaks no bound of floor.py.
"""

from infoflow.engine.base.arrays import WEIGHT_LIMIT
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import spend
from infoflow.engine.tree.arcs import arcs_of, new_stamp
from infoflow.engine.tree.shares import capacity_of
from infoflow.engine.tree.state import State


@inline
def _doubt(s: State, cluster: int, h: int, rise: int) -> None:
    s.ends[h].untested = s.vertices[s.ends[h].vertex].suspect = True
    s.atoms[cluster].rises = min(s.atoms[cluster].rises + rise, WEIGHT_LIMIT)


@kernel
def note_rise(s: State, cluster: int, e: int, rise: int) -> None:
    """Call this once the edge has its new shares."""
    pivot, a, b = s.atoms[cluster].pivot, s.ends[2 * e].vertex, s.ends[2 * e + 1].vertex
    if a != pivot and b != pivot and _is_heavy(s, cluster, a) and _is_heavy(s, cluster, b):
        _doubt(s, cluster, 2 * e, rise)


@inline
def _is_heavy(s: State, cluster: int, v: int) -> bool:
    atom, degree = s.atoms[cluster], 0
    for arc in arcs_of(s, v):
        degree += capacity_of(s.ends, arc.end) if arc.head != atom.pivot else 0
        if degree > atom.base:
            return True
    return False


@kernel
def note_newcomers(s: State, cluster: int, count: int) -> None:
    """Let the vertices in `queue`, of which the floor knows nothing, join one after another."""
    atom, vertices, absent = s.atoms[cluster], s.vertices, new_stamp(s)
    for v in s.queue[:count]:
        vertices[v].seen = absent
    vertices[atom.pivot].seen = absent
    for v in s.queue[:count]:
        degree = 0
        for arc in arcs_of(s, v):
            if vertices[arc.head].seen != absent:
                capacity = capacity_of(s.ends, arc.end)
                degree += capacity
                if degree > atom.base:
                    _doubt(s, cluster, arc.end, min(capacity, degree - atom.base))
        vertices[v].seen = 0
        spend(s, vertices[v].count)
