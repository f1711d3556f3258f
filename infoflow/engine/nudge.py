"""Showing that a giant atom is still one after a small change, without solving it again.

With the new weight W and k children, no set may be denser than W/(k − 1).
- Sets that hold the root: a preflow in which each other child holds W proves it.
- Sets without the root: the cluster keeps a `floor`, and none is denser than floor/(k − 1). A fall
  leaves that true, so one solve, at a floor well below W, covers many falls. A rise adds only to
  sets around its edge, and the flow that its ends can send to the root bounds those.

A failure proves nothing. The caller then solves the cluster again.
"""

import numpy as np

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.jit import kernel, routine
from infoflow.engine.loose import holder, list_end, loosen, unlist_end, weight_of
from infoflow.engine.paths import child_toward
from infoflow.engine.piece import Piece, new_piece, set_link, set_unit
from infoflow.engine.ratio import lowest_terms
from infoflow.engine.reach import enlist_children, release
from infoflow.engine.resolve import check_later, hint_of
from infoflow.engine.solver import solve
from infoflow.engine.spread import Atom, choose_feeds, new_atom, route, spread, undo, vertex_of
from infoflow.engine.state import CLUSTER, State
from infoflow.engine.tree import touch

_GIANT = 32  # a giant owns at least one in so many of the edges
_HEADROOM = 2**60  # for the scaled weights of all changed edges together
_MOST_SETBACKS = 5


@kernel
def is_worth_nudging(s: State, cluster: int, changed: Array) -> bool:
    item, meta = s.items[cluster], s.meta[0]
    if meta.is_shard or item.own < max(meta.least_giant, meta.used_edges // _GIANT):
        return False
    weight = weight_of(s.items, cluster)
    # Each edge costs some searches, and a search about the square root of the edges.
    if (len(changed) - 1) * meta.nudge_cost > np.sqrt(item.own):
        return False
    for e in changed:
        if s.edges[e].target > item.p // item.q or weight > _HEADROOM // len(changed):
            return False
    if not item.loose and meta.hesitation:
        meta.hesitation -= 1
        return False
    return True


@routine
def nudge(s: State, cluster: int, changed: Array) -> bool:
    """Bring edges, all rising or all falling, to their targets. Return whether the atom stands."""
    item, meta = s.items[cluster], s.meta[0]
    k, was_loose = enlist_children(s, cluster), item.loose
    if not was_loose:
        loosen(s, cluster, k)
    root = s.items[child_toward(s.items, s.meta, cluster, item.head)].local
    atom = new_atom(cluster, root, k, 2 * item.own + 4096)
    before, step = weight_of(s.items, cluster), _total_step(s, changed)
    stands = _rebalance(s, atom, changed, step, was_loose)
    if stands and step > 0:
        stands = _raise_floor(s, atom, changed, before + step)
    elif stands and before + step < item.floor:
        stands = _lower_floor(s, atom, before + step)
    if stands:
        _set_level(s, cluster, k, before + step)
    release(s, k)
    meta.scanned += atom.tally[0].steps
    meta.work += atom.tally[0].steps
    meta.setbacks = 0 if stands else min(meta.setbacks + 1, _MOST_SETBACKS)
    meta.hesitation = (1 << meta.setbacks) // 4
    return stands


@kernel
def _total_step(s: State, changed: Array) -> int:
    step = 0
    for e in changed:
        step += s.edges[e].target - s.edges[e].weight
    return step


@kernel
def _rebalance(s: State, atom: Atom, changed: Array, step: int, has_feeds: bool) -> bool:
    """Change the edges, and restore the preflow. Return whether that worked."""
    hub = vertex_of(s, atom, 2 * changed[0])
    hub = vertex_of(s, atom, 2 * changed[0] + 1) if hub == atom.root else hub
    if not has_feeds:
        choose_feeds(s, atom, hub)
    spread(s, atom, step)
    for e in changed:
        _retarget(s, atom, e)
    unsettled = _list_unsettled(atom)
    route(s, atom, atom.terminals[:unsettled], 1, False)
    if _list_unsettled(atom):
        return False
    # Feeds fill up over time, and each full one leaves a vertex to be served by a search.
    if unsettled > 2 * len(changed) + 8 + np.sqrt(len(atom.spots)) / 8:
        choose_feeds(s, atom, hub)
    return True


@kernel
def _retarget(s: State, atom: Atom, e: int) -> None:
    """Give an edge its new weight. The root takes none of it."""
    edge, ends = s.edges[e], s.ends
    if edge.owner == NONE:
        edge.owner = atom.cluster
        s.items[atom.cluster].own += 1
        for h in range(2 * e, 2 * e + 2):
            list_end(s.items, ends, holder(s, atom.cluster, h), h)
    edge.weight = edge.target
    left = edge.weight * (len(atom.spots) - 1)
    a, b = vertex_of(s, atom, 2 * e), vertex_of(s, atom, 2 * e + 1)
    share = 0 if a == atom.root else left if b == atom.root else left // 2
    atom.spots[a].excess += share - ends[2 * e].share
    atom.spots[b].excess += left - share - ends[2 * e + 1].share
    ends[2 * e].share, ends[2 * e + 1].share = share, left - share
    if not edge.weight:
        edge.owner = NONE
        s.items[atom.cluster].own -= 1
        for h in range(2 * e, 2 * e + 2):
            unlist_end(s.items, ends, holder(s, atom.cluster, h), h)


@kernel
def _list_unsettled(atom: Atom) -> int:
    count = 0
    for v in range(len(atom.spots)):
        if atom.spots[v].excess:
            atom.terminals[count] = v
            count += 1
    return count


@kernel
def _raise_floor(s: State, atom: Atom, changed: Array, weight: int) -> bool:
    """Keep the floor true of the sets around raised edges. Return whether it stays in reach.

    What a set without the root holds of the edges that leave it, less W, is its scaled slack.
    """
    item, scale = s.items[atom.cluster], len(atom.spots) - 1
    for e in changed:
        a, b = vertex_of(s, atom, 2 * e), vertex_of(s, atom, 2 * e + 1)
        if a != atom.root and b != atom.root:
            wanted = min(weight - item.floor, weight // scale) * scale
            slack = _send_to_root(s, atom, a, b, weight, wanted) - weight
            if slack < 0:
                return False
            item.floor = max(item.floor, weight - slack // scale)
    return True


@kernel
def _send_to_root(s: State, atom: Atom, a: int, b: int, needed: int, more: int) -> int:
    """Return an amount that a and b can send: `needed` if they can, and `more` if that is easy."""
    spots, terminals = atom.spots, atom.terminals[:3]
    terminals[0], terminals[1], terminals[2] = a, b, atom.root
    coarse = needed // 64 + 1
    room = needed + more + 4 * coarse
    spots[a].excess = spots[b].excess = room
    spots[atom.root].excess = -room
    route(s, atom, terminals, coarse, True)
    sent = room + spots[atom.root].excess
    if sent < needed:
        spots[atom.root].excess = sent - needed
        route(s, atom, terminals, 1, True)
        sent = needed + spots[atom.root].excess
    undo(s, atom)
    return int(sent)


@routine
def _lower_floor(s: State, atom: Atom, weight: int) -> bool:
    """Look for a floor below the weight, by solving the atom without its root."""
    item, meta, k = s.items[atom.cluster], s.meta[0], len(atom.spots)
    piece = new_piece(k, item.own)
    for v in range(k):
        set_unit(piece.units, v, NONE, s.items[s.queue[v]].size, True)
    count, degree = _gather_rootless(s, atom, piece.links)
    # All children but the root form one such set, and it leaves no more margin than this.
    margin = max(degree - weight // (k - 1) - 1, 0)
    floor = weight - (margin - margin // 8 >> meta.setbacks)
    p, q = lowest_terms(floor, k - 1)
    used, scanned = solve(Piece(piece.links[:count], piece.units), k, p, q)
    atom.tally[0].steps += scanned
    item.floor = floor
    return used == k


@kernel
def _gather_rootless(s: State, atom: Atom, links: Array) -> tuple[int, int]:
    """Return the number of links, and the weight of the root's edges, which are left out."""
    count = degree = 0
    for e in range(s.meta[0].used_edges):
        if s.edges[e].owner == atom.cluster:
            a, b = vertex_of(s, atom, 2 * e), vertex_of(s, atom, 2 * e + 1)
            if a == atom.root or b == atom.root:
                degree += s.edges[e].weight
            else:
                set_link(links, count, a, b, e, s.edges[e].weight, hint_of(s.ends, e, True))
                count += 1
    return count, degree


@kernel
def _set_level(s: State, cluster: int, k: int, weight: int) -> None:
    touch(s, cluster)
    s.items[cluster].p, s.items[cluster].q = lowest_terms(weight, k - 1)
    check_later(s, cluster)
    for x in s.queue[:k]:
        if s.items[x].kind == CLUSTER:
            check_later(s, x)
