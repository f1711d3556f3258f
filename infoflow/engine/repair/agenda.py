"""What a repair still has to do, and what it needs to know of a cluster before it starts."""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.ratio import lowest_terms, scaled_down
from infoflow.engine.tree.items import compare_levels, touch
from infoflow.engine.tree.shares import give_up_all
from infoflow.engine.tree.state import CLUSTER, State


@inline
def spend(s: State, arcs: int) -> None:
    s.meta[0].scanned += arcs
    s.meta[0].work += arcs


@inline
def check_later(s: State, x: int) -> None:
    """Stack x if it is a cluster that is no stronger than its parent."""
    item = s.items[x]
    if item.kind == CLUSTER and not item.waiting and compare_levels(s.items, x, item.parent) <= 0:
        item.waiting = True
        s.stack[s.meta[0].waiting] = x
        s.meta[0].waiting += 1


@kernel
def unsettle(s: State, cluster: int) -> None:
    """Note that a quotient has changed. Until it is settled, its density serves as its level."""
    item = s.items[cluster]
    touch(s, cluster)
    item.p, item.q = lowest_terms(s.atoms[cluster].weight, item.children - 1)
    item.unsettled, s.atoms[cluster].tied = True, False
    if not item.scheduled:
        item.scheduled = True
        s.agenda[s.meta[0].scheduled] = cluster
        s.meta[0].scheduled += 1


@inline
def rank(s: State, v: int) -> int:
    """A good pivot is large, so that shares lead to the core, or busy, which lowers the floor."""
    return int(s.vertices[v].count + s.items[s.vertices[v].item].size)


@inline
def pivot_of(s: State, cluster: int) -> int:
    if s.atoms[cluster].pivot == NONE:
        _adopt(s, cluster)
    return int(s.atoms[cluster].pivot)


@kernel
def _adopt(s: State, cluster: int) -> None:
    """Take over an atom from the solver, an image or another shard, before its first change."""
    item, atom, vertices = s.items[cluster], s.atoms[cluster], s.vertices
    x = item.first
    pivot = s.items[x].vertex
    while x != NONE:
        v = s.items[x].vertex
        lead = vertices[pivot].held - vertices[v].held
        if lead > 0 or (lead == 0 and rank(s, v) > rank(s, pivot)):
            pivot = v
        x = s.items[x].next
    give_up_all(s, pivot)
    atom.pivot, atom.hub = pivot, NONE
    atom.quota = scaled_down(s.meta[0].scale, item.p, item.q)
    know_nothing(s, cluster)


@inline
def know_nothing(s: State, cluster: int) -> None:
    """Assume of a cluster only that it is an atom."""
    item, atom = s.items[cluster], s.atoms[cluster]
    atom.base = atom.floor = scaled_up(s, item.p, item.q)
    atom.rises, atom.tied = 0, True


@inline
def scaled_up(s: State, p: int, q: int) -> int:
    """Return a level times the scale, rounded up."""
    scale = s.meta[0].scale
    return scaled_down(scale, p, q) + int(scale % q * (p % q) % q > 0)
