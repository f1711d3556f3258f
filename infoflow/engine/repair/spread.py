"""Moving shares in a two-way atom without looking at most of its edges.

A change of the atom's weight changes what every child must hold, by a tiny amount. Those amounts
travel along the stems, in one pass over the children. What is left is excess and deficit at a few
vertices, which searches from both sides bring together.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.repair.two_way import holder, make_stem
from infoflow.engine.tree.items import scramble
from infoflow.engine.tree.paths import child_toward
from infoflow.engine.tree.state import State

SPOT = record(
    excess="i8",
    via="i4",  # the end whose share moves between this vertex and `toward`
    toward="i4",  # the next vertex on the way to the hub, or to a search's terminal
    unserved="i4",  # how many vertices that hang from it are still to be served
)
SHIFT = record(end="i4", amount="i8")
TALLY = record(steps="i8", limit="i8", stamp="i8", shifts="i8")

_FORWARD, _BACKWARD = 0, 1
_OFFERED, _TAKEN = -1, -2
_AHEAD = 16
_FAT = 8  # a good stem can move this part of its edge, either way


class Atom(NamedTuple):
    """Working arrays. Vertex v is the child `queue[v]`."""

    cluster: int
    pivot: int
    spots: Array
    seen: Array  # the stamp of the last search that reached it, plus the side
    fronts: Array  # a queue for each side
    terminals: Array
    shifts: Array  # the moves that `undo` takes back
    tally: Array  # one record


@routine
def new_atom(cluster: int, pivot: int, k: int, limit: int) -> Atom:
    tally = np.zeros(1, TALLY)
    tally[0].limit = limit
    spots, seen, fronts = np.zeros(k, SPOT), np.zeros(k, np.int32), np.empty((2, k), np.int32)
    shifts = np.empty(2 * k + 4096, SHIFT)
    return Atom(cluster, pivot, spots, seen, fronts, np.empty(k, np.int32), shifts, tally)


@inline
def vertex_of(s: State, atom: Atom, h: int) -> int:
    return int(s.items[holder(s, atom.cluster, h)].local)


@inline
def _shift(ends: Array, h: int, amount: int) -> None:
    ends[h].share -= amount
    ends[h ^ 1].share += amount


@inline
def _play(ends: Array, h: int) -> int:
    """Return how much can move either way along an edge."""
    return int(min(ends[h].share, ends[h ^ 1].share))


@kernel
def choose_stems(s: State, atom: Atom) -> None:
    """Grow a breadth-first tree along fat edges, and along thin ones only where it must."""
    seen, taken, offered = atom.seen, atom.fronts[0], atom.fronts[1]
    # A new hub each time, as the edges near one fill up first.
    hub = (atom.pivot + 1 + scramble(s.meta[0].version) % (len(seen) - 1)) % len(seen)
    seen[:] = 0
    seen[hub] = seen[atom.pivot] = _TAKEN
    taken[0] = hub
    done, found, offers = 0, 1, 0
    while found < len(seen) - 1 and (done < found or offers):
        if done < found:
            found, offers = _offer_stems(s, atom, taken[done], found, offers)
            done += 1
            continue
        offers -= 1
        if seen[offered[offers]] != _TAKEN:
            seen[offered[offers]], taken[found] = _TAKEN, offered[offers]
            found += 1
    for v in taken[1:found]:
        make_stem(s.items, s.ends, s.queue[v], atom.spots[v].via)


@inline
def _offer_stems(s: State, atom: Atom, v: int, found: int, offers: int) -> tuple[int, int]:
    ends, spots, seen = s.ends, atom.spots, atom.seen
    h = s.items[s.queue[v]].held
    while h != NONE:
        play = _play(ends, h)
        u = vertex_of(s, atom, h ^ 1) if play else v
        if seen[u] == _TAKEN:
            pass
        elif play >= (ends[h].share + ends[h ^ 1].share) // _FAT:
            seen[u], spots[u].via, atom.fronts[0, found] = _TAKEN, h ^ 1, u
            found += 1
        elif seen[u] != _OFFERED:
            seen[u], spots[u].via, atom.fronts[1, offers] = _OFFERED, h ^ 1, u
            offers += 1
        elif play > _play(ends, spots[u].via):
            spots[u].via = h ^ 1
        h = ends[h].next_held
    return found, offers


@kernel
def rescale(s: State, atom: Atom) -> None:
    """After a child has left, scale the shares by one less, and count them all as excess."""
    ends, k = s.ends, len(atom.spots)
    for e in range(s.meta[0].used_edges):
        if s.edges[e].owner == atom.cluster:
            ends[2 * e].share -= ends[2 * e].share // k
            ends[2 * e + 1].share = s.edges[e].weight * (k - 1) - ends[2 * e].share
            for h in range(2 * e, 2 * e + 2):
                atom.spots[vertex_of(s, atom, h)].excess += ends[h].share


@kernel
def spread(s: State, atom: Atom, more: int) -> None:
    """Let each vertex but the pivot hold `more`, leaves first. Excess stays where it sticks."""
    spots, ends = atom.spots, s.ends
    _follow_stems(s, atom)
    for v in range(len(spots)):
        spots[v].excess -= more
        spots[spots[v].toward].unserved += 1
    spots[atom.pivot].excess = 0
    ready, count = atom.fronts[0], 0
    for v in range(len(spots)):
        ready[count] = v
        count += spots[v].unserved == 0
    done = 0
    while done < count:
        prefetch(spots, ready[min(done + 2 * _AHEAD, count - 1)])
        coming = spots[ready[min(done + _AHEAD, count - 1)]]
        prefetch(ends, coming.via)
        prefetch(ends, coming.via ^ 1)
        prefetch(spots, coming.toward)
        spot = spots[ready[done]]
        done += 1
        if spot.toward != atom.pivot:
            amount = max(-ends[spot.via ^ 1].share, min(spot.excess, ends[spot.via].share))
            _shift(ends, spot.via, amount)
            spot.excess -= amount
            spots[spot.toward].excess += amount
            spots[spot.toward].unserved -= 1
            ready[count] = spot.toward
            count += spots[spot.toward].unserved == 0
    atom.tally[0].steps += len(spots)


@kernel
def _follow_stems(s: State, atom: Atom) -> None:
    """Set each vertex's `via` and `toward`. Each pass has one far access, which it can foresee."""
    spots, last = atom.spots, len(atom.spots) - 1
    for v in range(len(spots)):
        spots[v].via = s.items[s.queue[v]].held
    for v in range(len(spots)):
        prefetch(s.ends, spots[min(v + _AHEAD, last)].via ^ 1)
        spots[v].toward = NONE if spots[v].via == NONE else s.ends[spots[v].via ^ 1].node
    for v in range(len(spots)):
        prefetch(s.items, spots[min(v + _AHEAD, last)].toward)
        node = spots[v].toward
        if v == atom.pivot or node == NONE:
            spots[v].toward = atom.pivot
        else:
            spots[v].toward = s.items[child_toward(s.items, s.meta, atom.cluster, node)].local


@kernel
def route(s: State, atom: Atom, terminals: Array, finest: int, undoable: bool) -> None:
    """Move the terminals' excess to their deficit, wide paths first and none below `finest`."""
    tally = atom.tally[0]
    least = 0
    for v in terminals:
        least = max(least, abs(atom.spots[v].excess))
    while least >= finest and tally.steps < tally.limit:
        if tally.shifts + len(atom.spots) > len(atom.shifts):
            return
        h = _meet(s, atom, terminals, least)
        if h == NONE:
            least = (least + 2) // 4
        else:
            _augment(s, atom, h, undoable)


@kernel
def undo(s: State, atom: Atom) -> None:
    for i in range(atom.tally[0].shifts):
        _shift(s.ends, atom.shifts[i].end, -atom.shifts[i].amount)
    atom.tally[0].shifts = 0


@kernel
def _meet(s: State, atom: Atom, terminals: Array, least: int) -> int:
    """Search from excess and from deficit in turn. Return the end at which they meet, or NONE."""
    tally = atom.tally[0]
    tally.stamp += 2
    tally.steps += len(terminals)
    ahead = _start(atom, terminals, _FORWARD, least)
    behind = _start(atom, terminals, _BACKWARD, least)
    done_ahead = done_behind = 0
    h = NONE
    while h == NONE and done_ahead < ahead and done_behind < behind:
        if ahead <= behind:
            h, ahead = _advance(s, atom, _FORWARD, done_ahead, ahead, least)
            done_ahead += 1
        else:
            h, behind = _advance(s, atom, _BACKWARD, done_behind, behind, least)
            done_behind += 1
    return h


@inline
def _start(atom: Atom, terminals: Array, side: int, least: int) -> int:
    count = 0
    for v in terminals:
        if atom.spots[v].excess * (1 - 2 * side) >= least:
            atom.seen[v], atom.spots[v].via = atom.tally[0].stamp + side, NONE
            atom.fronts[side, count] = v
            count += 1
    return count


@inline
def _advance(s: State, atom: Atom, side: int, at: int, count: int, least: int) -> tuple[int, int]:
    """Extend one side by a vertex's neighbours. Return where the sides meet, and the new count."""
    ends, tally, v = s.ends, atom.tally[0], atom.fronts[side, at]
    h = s.items[s.queue[v]].held
    while h != NONE:
        tally.steps += 1
        if ends[h ^ side].share >= least:
            u = vertex_of(s, atom, h ^ 1)
            if atom.seen[u] == tally.stamp + 1 - side:
                return h ^ side, count
            if atom.seen[u] != tally.stamp + side:
                atom.seen[u], atom.fronts[side, count] = tally.stamp + side, u
                atom.spots[u].via, atom.spots[u].toward = h ^ side, v
                count += 1
        h = ends[h].next_held
    return NONE, count


@kernel
def _augment(s: State, atom: Atom, h: int, undoable: bool) -> None:
    """Send all that fits along the path that the last search found through the end h."""
    spots, path = atom.spots, atom.fronts[0]
    path[0] = h
    source, length = _trace(spots, vertex_of(s, atom, h), path, 1)
    sink, length = _trace(spots, vertex_of(s, atom, h ^ 1), path, length)
    amount = min(spots[source].excess, -spots[sink].excess)
    for end in path[:length]:
        amount = min(amount, s.ends[end].share)
    spots[source].excess -= amount
    spots[sink].excess += amount
    tally = atom.tally[0]
    for end in path[:length]:
        _shift(s.ends, end, amount)
        if undoable:
            atom.shifts[tally.shifts].end, atom.shifts[tally.shifts].amount = end, amount
            tally.shifts += 1


@inline
def _trace(spots: Array, v: int, path: Array, length: int) -> tuple[int, int]:
    while spots[v].via != NONE:
        path[length] = spots[v].via
        length += 1
        v = spots[v].toward
    return v, length
