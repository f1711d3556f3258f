"""One maximum preflow, over edges that lie on several shards.

Every member knows what each vertex holds, but has only its own arcs. The members take *turns*, in
which one runs the engine's push-relabel on its arcs and tells the others what changed. In a graph
that is well connected, a turn each nearly always suffices.

What is left goes by region discharge (Shekhovtsov and Hlaváč, 2011). A vertex's *height* is the
least number of members whose arcs lead from it to a deficit. Excess is pushed down a height at a
time, and the heights are found again. They never fall, so that comes to an end.
"""

from itertools import count

import numpy as np

from infoflow.actors.division.kernels import add_to, drain_alone, lay_out, mirror_alone, spread
from infoflow.actors.division.team import Team, Work
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.flow.network import ARC, CHUNK, Network

_FREE_WAVES = 64  # that may move deficits instead, which is often quicker but can lower heights
_POCKETS = 8  # deficits lie in pockets if under one in so many vertices has the height 1
_NO_CARRIES = np.empty(0, np.int64)

Holding = tuple[Array, Array, Array]
"""Vertices, and for each an amount and its carry."""


def network_of(scratch: Network, arcs: int = 0) -> Network:
    """Return a network that holds nothing. It shares the arrays that no round needs of the last."""
    excess, first = np.zeros_like(scratch.excess), np.empty_like(scratch.first)
    return scratch._replace(
        arcs=np.empty(arcs, ARC), first=first, excess=excess, carry=excess.copy()
    )


def new_scratch(vertices: int) -> Network:
    first, current, label, queue, path, group = (np.empty(vertices + 2, np.int32) for _ in range(6))
    excess = np.zeros(vertices, np.int64)
    return Network(np.empty(0, ARC), first, current, excess, excess, label, queue, path, group)


def holding(scratch: Network, *changes: tuple[Array, Array]) -> Holding:
    """Add up changes of what vertices hold. Those that subtract come first."""
    net = network_of(scratch)
    for vertices, amounts in changes:
        add_to(net, vertices, amounts, _NO_CARRIES)
    return _listed(net, (net.excess != 0) | (net.carry != 0))


def _listed(net: Network, marked: Array) -> Holding:
    vertices = np.flatnonzero(marked).astype(np.int32)
    carries = net.carry[vertices]
    return vertices, net.excess[vertices], carries if carries.any() else _NO_CARRIES


class Flow:
    def __init__(
        self, team: Team, scratch: Network, a: Array, b: Array, capacity: Array, share: Array
    ) -> None:
        """Take this member's edges. What the vertices hold is still to be filled in."""
        self._team, self.net = team, network_of(scratch, 2 * len(a))
        self._is_mirrored = False
        self._arc_of = np.empty(len(a), np.int32)
        lay_out(self.net, a, b, capacity, share, self._arc_of)

    def shares(self) -> Array:
        return np.asarray(self.net.arcs["share"][self._arc_of])

    def add(self, mine: Holding) -> Work[None]:
        """Count in every member's changes of what vertices hold."""
        for change in (yield from self._team.tell(mine)):
            add_to(self.net, *change)

    def drain(self, first: int, is_tight: bool) -> Work[Array]:
        """Move excess until no more can go. Return the vertices that what is stuck can reach.

        A flow `is_tight` if every deficit must be filled.
        """
        size, excess = self._team.size, self.net.excess
        for turn in range(first, first + size):
            overfull, underfull = np.count_nonzero(excess > 0), np.count_nonzero(excess < 0)
            if overfull and underfull:
                if is_tight and underfull > 2 * overfull:  # for the reason that `drain` gives
                    self._mirror()
                yield from self._turn(turn % size)
        for wave in count():
            if not (excess > 0).any():
                break
            height, server = yield from self._heights(first + wave)
            highest = int(height[excess > 0].max())
            if highest == NONE:
                break
            for level in range(highest, 0, -1):
                yield from self._descend(height, server, level)
            # Excess would pile up at the nearest of some pockets, so let their deficits come out.
            if is_tight and wave < _FREE_WAVES and _POCKETS * np.sum(height == 1) < len(height):
                self._mirror()
        if self._is_mirrored:
            self._mirror()
        return (yield from self._closure())

    def _mirror(self) -> None:
        """Only sums without a carry can be negated, and mirrored ones never get one."""
        excess = self.net.excess
        is_small = (
            not self.net.carry.any() and np.abs(excess).sum(dtype=float) < CHUNK / self._team.size
        )
        if self._is_mirrored or is_small:
            mirror_alone(self.net)
            self._is_mirrored = not self._is_mirrored

    def _turn(self, member: int) -> Work[None]:
        net, news = self.net, None
        if member == self._team.rank:
            excess, carry = net.excess.copy(), net.carry.copy()
            drain_alone(net)
            news = _listed(net, (net.excess != excess) | (net.carry != carry))
        told = (yield from self._team.tell(news))[member]
        assert told
        vertices, net.excess[vertices], carries = told
        net.carry[vertices] = carries if len(carries) else 0

    def _heights(self, favourite: int) -> Work[tuple[Array, Array]]:
        """Return each vertex's height or NONE, and a member whose arcs lead down from it."""
        excess, size = self.net.excess, self._team.size
        seen = excess < 0
        height, server = np.where(seen, 0, NONE), np.full(len(seen), NONE)
        frontier, level = np.flatnonzero(seen), 0
        while len(frontier) and not seen[excess > 0].all():
            level += 1
            found = yield from self._team.tell(spread(self.net, frontier, seen, True))
            for turn in range(favourite + 1, favourite + size + 1):
                reached = found[turn % size]
                seen[reached], height[reached], server[reached] = True, level, turn % size
            frontier = np.flatnonzero(height == level)
        return height, server

    def _descend(self, height: Array, server: Array, level: int) -> Work[None]:
        """All members at once push from the vertices that they serve to any that lie lower.

        Several may fill the same deficit, which leaves an excess there, but never a new deficit.
        """
        net = self.net
        overfull = (net.excess > 0) & (height == level)
        if not overfull.any():
            return
        before = np.where(overfull & (server == self._team.rank), net.excess.clip(max=CHUNK), 0)
        lower = (height != NONE) & (height < level)
        before[lower] = -CHUNK if level > 1 else net.excess[lower].clip(max=0)
        mine = net._replace(excess=before.copy(), carry=np.zeros_like(before))
        drain_alone(mine)
        mine.excess[:] -= before
        yield from self.add(_listed(mine, (mine.excess != 0) | (mine.carry != 0)))

    def _closure(self) -> Work[Array]:
        seen = self.net.excess > 0
        frontier = np.flatnonzero(seen)
        while len(frontier):
            before = seen.copy()
            for reached in (yield from self._team.tell(spread(self.net, frontier, seen, False))):
                seen[reached] = True
            frontier = np.flatnonzero(seen & ~before)
        return seen
