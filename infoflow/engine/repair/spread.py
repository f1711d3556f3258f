"""Spreading a change of level over a quotient, in a pass over its vertices and not its edges.

When a quotient's weight changes, every vertex must hold a little more or less. Those small amounts
travel along a forest, in which a vertex's first arc, its *stem*, leads to its parent. Any stems
give right answers. One that is too narrow is replaced, and what a full one holds back is left to
the searches of route.py.

A stem is as wide as what the vertex can GIVE to its parent, or TAKE from it.
"""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.repair.agenda import spend
from infoflow.engine.tree.arcs import arcs_of, end_at, new_stamp, put_first
from infoflow.engine.tree.shares import capacity_of, shift
from infoflow.engine.tree.state import State

GIVE, TAKE = 0, 1

_HUNG = 1  # added to the stamp; the stamp itself marks an orphan
_AHEAD = 8
_CANDIDATES = 8
_MANY_ORPHANS = 4
_ATTEMPTS, _FEW = 4, 32


@kernel
def spread(s: State, cluster: int, count: int, quota: int, rest: int) -> int:
    """Bring the members towards the quota, and the hub to `rest` more. List and count those off."""
    atom, own = s.atoms[cluster], s.items[cluster].own
    step, atom.quota = atom.quota - quota, quota
    side, least = GIVE if step > 0 else TAKE, max(abs(step), 1)
    wide, small = least, 2 * abs(step) + quota // own
    for _ in range(_ATTEMPTS):
        hang(s, cluster, count, side, wide, least)
        terminals = _pass_all_up(s, cluster, count, rest, small, step)
        if terminals <= _FEW or terminals**2 <= count // 16:
            break
        # Searches are slow to serve many terminals far apart, as in a mesh. Better stems pool them.
        wide = max(quota // own * count // 4, least)
        small, step = wide, 0
    return terminals


@inline
def _pass_all_up(s: State, cluster: int, count: int, rest: int, small: int, usual: int) -> int:
    """An imbalance beyond `small` would only fill the stems above, so just the `usual` goes."""
    vertices, atom, terminals = s.vertices, s.atoms[cluster], 0
    for v in s.queue[:count]:
        excess = vertices[v].held - atom.quota
        vertices[v].excess = excess if abs(excess) <= small else usual
    for i in range(count - 1, -1, -1):
        prefetch(s.ends, vertices[s.queue[max(i - _AHEAD, 0)]].via)
        v = s.queue[i]
        if vertices[v].via != NONE:
            _pass_up(s, v)
        vertices[v].excess = vertices[v].held - atom.quota - (rest if v == atom.hub else 0)
        s.terminals[terminals] = v
        terminals += vertices[v].excess != 0
    return terminals


@inline
def _pass_up(s: State, v: int) -> None:
    vertex, h = s.vertices[v], s.vertices[v].via
    amount = max(min(vertex.excess, s.ends[h].share), -s.ends[h ^ 1].share)
    parent = s.vertices[s.ends[h ^ 1].vertex]
    shift(s.ends, h, amount)
    vertex.held -= amount
    parent.held += amount
    parent.excess += amount


@kernel
def hang(s: State, cluster: int, count: int, side: int, wide: int, least: int) -> int:
    """List the members in `queue`, parents first, with their stems in `via`.

    Stems are `wide` where that is possible, and never narrower than `least`. Returns the number of
    trees. The first hangs from the hub, and the largest will next time.
    """
    atom, stamp = s.atoms[cluster], new_stamp(s)
    hung, orphans = _follow_stems(s, cluster, count, side, wide)
    if _MANY_ORPHANS * orphans > count:
        hung = _adopt_below(s, count, 0, hung, side, wide, True)
    for v in s.terminals[:orphans]:
        if s.vertices[v].seen == stamp:
            hung = _rehang(s, v, side, wide, hung)
    trees, largest, root, as_root = 1, hung, atom.hub, False
    while hung < count:
        for v in s.terminals[:orphans]:
            if s.vertices[v].seen == stamp:
                done = hung
                hung = _add(s, hung, v, NONE) if as_root else _rehang(s, v, side, wide, hung)
                hung = _adopt_below(s, count, done, hung, side, wide, False)
                trees += as_root
                if as_root and hung - done > largest:
                    largest, root = hung - done, v
        largest, as_root, wide = max(largest, hung), wide == least, max(wide // 8, least)
    atom.hub = root
    spend(s, count)
    return trees


@inline
def _add(s: State, hung: int, v: int, stem: int) -> int:
    s.vertices[v].seen, s.vertices[v].via = s.meta[0].stamp + _HUNG, stem
    s.queue[hung] = v
    return hung + 1


@inline
def _follow_stems(s: State, cluster: int, count: int, side: int, least: int) -> tuple[int, int]:
    """Hang what its stems lead to the hub. List the rest in `terminals`, and count both."""
    vertices, path, stamp = s.vertices, s.terminals, s.meta[0].stamp
    pivot, hung, orphans = s.atoms[cluster].pivot, _add(s, 0, s.atoms[cluster].hub, NONE), 0
    for i in range(count):
        _expect_stems(s, s.members[min(i + _AHEAD, count - 1)], min(i + 2 * _AHEAD, count - 1))
        v, top = s.members[i], orphans
        while vertices[v].seen < stamp:
            vertices[v].seen, path[top] = stamp, v
            top += 1
            stem = s.arcs[vertices[v].start]
            if vertices[v].count and stem.head != pivot and s.ends[stem.end ^ side].share >= least:
                vertices[v].via, v = stem.end, stem.head
        if vertices[v].seen == stamp:
            for j in range((top - orphans) // 2):
                path[orphans + j], path[top - 1 - j] = path[top - 1 - j], path[orphans + j]
            orphans = top
        for j in range(top - 1, orphans - 1, -1):
            hung = _add(s, hung, path[j], vertices[path[j]].via)
    return hung, orphans


@inline
def _expect_stems(s: State, soon: int, later: int) -> None:
    prefetch(s.arcs, s.vertices[s.members[later]].start)
    prefetch(s.ends, s.arcs[s.vertices[soon].start].end)


@inline
def _rehang(s: State, v: int, side: int, least: int, hung: int) -> int:
    """Hang an orphan by its old stem, or else by the arc that has most play both ways."""
    ends, is_hung = s.ends, s.meta[0].stamp + _HUNG
    best, most, scanned = NONE, 0, 0
    for arc in arcs_of(s, v):
        scanned += 1
        if s.vertices[arc.head].seen == is_hung and ends[arc.end ^ side].share >= least:
            ahead, back = ends[arc.end ^ side].share, ends[arc.end ^ side ^ 1].share
            play = min(ahead, back) + ahead // 16 + 1
            if play > most:
                best, most = arc.end, play
            if scanned == 1 or play > (ahead + back) // 4:
                break
    spend(s, scanned)
    if best == NONE:
        return hung
    put_first(s, best)
    return _add(s, hung, v, best)


@inline
def _adopt_below(
    s: State, count: int, done: int, hung: int, side: int, least: int, is_top: bool
) -> int:
    """Hang orphans from the vertices listed since `done`, breadth first.

    To give the tree a broad top, use only wide arcs, and scan about one for each member.
    """
    scanned = 0
    while done < hung < count and (not is_top or scanned < count):
        v = s.queue[done]
        done += 1
        scanned += s.vertices[v].count
        for arc in arcs_of(s, v):
            h = arc.end ^ 1
            if s.vertices[arc.head].seen == s.meta[0].stamp:
                wide = capacity_of(s.ends, h) // 4 if is_top else 0
                if s.ends[h ^ side].share >= max(least, wide):
                    put_first(s, h)
                    hung = _add(s, hung, arc.head, h)
    spend(s, scanned)
    return hung


@kernel
def choose_hub(s: State, count: int) -> int:
    """Of a few members, return the one whose edges have most play both ways."""
    hub, most = NONE, NONE
    for v in s.members[: count : count // _CANDIDATES + 1]:
        play = 0
        for slot in range(s.vertices[v].count):
            h = end_at(s, v, slot)
            play += min(s.ends[h].share, s.ends[h ^ 1].share)
        if play > most:
            hub, most = v, play
    return hub
