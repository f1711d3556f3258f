"""Routing excess to deficit within one quotient, by a search from both sides at once.

The side that has cost less always grows next. If one side runs out of vertices, it is a set whose
imbalance cannot leave, so a split costs about its smaller side. Arcs narrower than a *width* are
passed over until the wide ones fail (capacity scaling).

A search's trees hang from the terminals: `via` is the end whose share moves between a vertex and
its parent. The forward side is listed from the front of `queue`, the backward side from its back.
"""

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import spend
from infoflow.engine.tree.arcs import arcs_of, expect_arcs, new_stamp
from infoflow.engine.tree.shares import shift
from infoflow.engine.tree.state import State

FORWARD, BACKWARD, ROUTED, GAVE_UP = range(4)

_CUT_OFF = -2  # as a `via`: nothing more can pass between this vertex and its terminal
_NARROWING = 4
_SIGHT = 8
_GRACE = 64  # arcs that a search may scan in vain after a success, beyond as many as came before


@kernel
def route(s: State, cluster: int, count: int, budget: int, exact: bool) -> tuple[int, int]:
    """Move the `excess` of the terminals, for a budget of arcs. Unless `exact`, use wide ones only.

    Returns ROUTED, GAVE_UP, or the side that is stuck; and how many vertices that lists in `queue`.
    """
    meta = s.meta[0]
    limit = meta.work + budget
    width = s.atoms[cluster].weight * meta.scale // max(s.items[cluster].own, 1) // _NARROWING
    while True:
        count, amount, largest = _open_terminals(s, count)
        if not amount:
            return ROUTED, 0
        if meta.work > limit or not _can_log(s, cluster):
            return GAVE_UP, 0
        if not exact and largest < width:
            return GAVE_UP, 0
        width = max(min(width, largest // _NARROWING), 1)
        side, found, passed_over, widest = _search(s, cluster, count, amount, width)
        if side == ROUTED:
            continue
        if not exact:
            return GAVE_UP, 0
        if passed_over < amount:
            return side, _list_side(s, cluster, side, found)
        width = widest // _NARROWING


@inline
def _open_terminals(s: State, count: int) -> tuple[int, int, int]:
    """Keep those with an imbalance. Count them; return how much can move, in all and at once."""
    kept = supply = demand = most = least = 0
    for v in s.terminals[:count]:
        excess = s.vertices[v].excess
        s.terminals[kept] = v
        kept += excess != 0
        supply, demand = supply + max(excess, 0), demand - min(excess, 0)
        most, least = max(most, excess), min(least, excess)
    spend(s, count)
    return kept, min(supply, demand), min(most, -least)


@inline
def _can_log(s: State, cluster: int) -> bool:
    return bool(s.meta[0].logged + s.items[cluster].children < len(s.log))


@inline
def _at(side: int, place: int) -> int:
    return ~place if side else place


@inline
def _list_side(s: State, cluster: int, side: int, found: int) -> int:
    if side == BACKWARD:
        for i in range(found):
            s.queue[i] = s.queue[len(s.queue) - found + i]
    elif s.vertices[s.atoms[cluster].pivot].seen == s.meta[0].stamp + FORWARD:
        s.queue[found] = s.atoms[cluster].pivot
        found += 1
    return found


@inline
def _search(
    s: State, cluster: int, count: int, amount: int, width: int
) -> tuple[int, int, int, int]:
    """Grow both sides and send along each path found, until the trees are of little more use.

    Returns ROUTED if anything moved. Otherwise the side that ran out, its size, and the sum and the
    largest of the shares that it passed over.

    The two sides take turns in one set of variables, and wait in the `other` one.
    """
    vertices, queue, stamp = s.vertices, s.queue, new_stamp(s)
    found, other_found = _plant(s, count, stamp)
    side = done = cost = narrow = widest = other_done = other_cost = other_narrow = other_widest = 0
    useful = NONE
    while done < found and other_done < other_found and amount and _can_log(s, cluster):
        v, rival = queue[_at(side, done)], queue[_at(1 - side, other_done)]
        if cost + vertices[v].count > other_cost + vertices[rival].count:
            side, v, found, other_found = 1 - side, rival, other_found, found
            done, other_done, cost, other_cost = other_done, done, other_cost, cost
            narrow, other_narrow, widest, other_widest = other_narrow, narrow, other_widest, widest
        done += 1
        cost += 1
        if useful != NONE and _is_cut_off(vertices, s.ends, v, side):
            continue
        cost += vertices[v].count
        found, sent, passed_over, largest = _expand(s, cluster, v, side, found, width)
        narrow, widest, amount = narrow + passed_over, max(widest, largest), amount - sent
        if sent:
            useful = cost + other_cost
        elif useful != NONE and cost + other_cost > 2 * useful + _GRACE:
            break
    spend(s, cost + other_cost)
    return side if useful == NONE else ROUTED, found, narrow, widest


@inline
def _plant(s: State, count: int, stamp: int) -> tuple[int, int]:
    sources = sinks = 0
    for v in s.terminals[:count]:
        side = int(s.vertices[v].excess < 0)
        s.vertices[v].seen, s.vertices[v].via = stamp + side, NONE
        s.queue[_at(side, sinks if side else sources)] = v
        sources, sinks = sources + 1 - side, sinks + side
    return sources, sinks


@inline
def _is_cut_off(vertices: Array, ends: Array, v: int, side: int) -> bool:
    """Looks only a few steps up the tree, so it may miss that."""
    u = v
    for _ in range(_SIGHT):
        h = vertices[u].via
        if h == NONE:
            return False
        if h == _CUT_OFF or not ends[h].share:
            vertices[v].via = _CUT_OFF
            return True
        u = ends[h ^ side].vertex
    return False


@inline
def _expand(
    s: State, cluster: int, v: int, side: int, found: int, width: int
) -> tuple[int, int, int, int]:
    """Return the side's new size, what was sent, and the sum and largest of the narrow shares."""
    vertices, ends, stamp = s.vertices, s.ends, s.meta[0].stamp
    pivot = s.atoms[cluster].pivot
    sent = passed_over = widest = 0
    expect_arcs(s, v)
    for arc in arcs_of(s, v):
        head, h = vertices[arc.head], arc.end ^ side
        if head.seen == stamp + side:
            continue
        share = ends[h].share
        if share < width:
            passed_over, widest = passed_over + share, max(widest, share)
        elif head.seen < stamp:
            head.seen, head.via = stamp + side, h
            if arc.head != pivot:  # which holds nothing, and so leads nowhere
                s.queue[_at(side, found)] = arc.head
                found += 1
        elif head.via != _CUT_OFF:
            sent += _augment(s, h)
            if vertices[v].via == _CUT_OFF or not _can_log(s, cluster):
                break
    return found, sent, passed_over, widest


@inline
def _augment(s: State, h: int) -> int:
    """Send all that fits through an end that leads from the forward tree to the backward one."""
    a, b = s.ends[h].vertex, s.ends[h ^ 1].vertex
    amount = _bottleneck(s.vertices, s.ends, a, FORWARD)
    if amount:
        amount = min(amount, s.ends[h].share, _bottleneck(s.vertices, s.ends, b, BACKWARD))
    if amount:
        _send(s, h, amount)
        _send_along(s, a, FORWARD, amount)
        _send_along(s, b, BACKWARD, amount)
    return amount


@inline
def _bottleneck(vertices: Array, ends: Array, v: int, side: int) -> int:
    """Return what can pass between v and its terminal. If nothing, cut off the way walked."""
    amount, u = WEIGHT_LIMIT, v
    while amount and vertices[u].via >= 0:
        amount = min(amount, ends[vertices[u].via].share)
        u = ends[vertices[u].via ^ side].vertex
    amount = 0 if vertices[u].via == _CUT_OFF else min(amount, abs(vertices[u].excess))
    while not amount and v != u:
        h, vertices[v].via = vertices[v].via, _CUT_OFF
        v = ends[h ^ side].vertex
    return amount


@inline
def _send_along(s: State, v: int, side: int, amount: int) -> None:
    vertices = s.vertices
    while vertices[v].via != NONE:
        h = vertices[v].via
        _send(s, h, amount)
        v = s.ends[h ^ side].vertex
    change = amount if side else -amount
    vertices[v].excess += change
    vertices[v].held += change
    if not vertices[v].excess:
        vertices[v].via = _CUT_OFF


@inline
def _send(s: State, h: int, amount: int) -> None:
    meta = s.meta[0]
    shift(s.ends, h, amount)
    meta.work += 1
    if meta.logged != NONE:
        s.log[meta.logged].end, s.log[meta.logged].amount = h, amount
        meta.logged += 1


@inline
def undo(s: State) -> None:
    """Take back the logged shifts, and stop logging. The terminals' sums are the caller's."""
    for i in range(s.meta[0].logged):
        shift(s.ends, s.log[i].end, -s.log[i].amount)
    s.meta[0].logged = NONE
