"""Testing a run at a threshold γ = p/q: finding groups of vertices that cover its clusters above γ.

As in the engine, a pivot holds nothing and every other vertex at most γ. If that can be done, no
cluster above γ has the pivot. If not, all that the stuck excess reaches cuts through no cluster,
and becomes a group. Either way the pivot can then be removed, which leaves room.

With room, a *stage* of many pivots can be emptied by one flow, so the stages grow geometrically.
Each depends only on which vertices the earlier ones remove, so a *wave* of stages shares its
rounds, and its flows take their turns on different members.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infoflow.actors.division.flow import Flow, Holding, holding, new_scratch
from infoflow.actors.division.gather import probe
from infoflow.actors.division.run import Run
from infoflow.actors.division.team import Work
from infoflow.engine.base.arrays import NONE, Array

_STAGES, _HUB_STAGES = 8, 5  # in a wave; and in the first of a test that finds a new floor
_MANY_EDGES, _FEW_STAGES = 1 << 20, 2  # a member with so many holds the networks of only so few
_BOLDNESS = 0.6  # the part of the room that a stage may take
_LEFT = 4  # one member solves what is left, once that is one part in so many of the limit
_LAYERS = 3  # that are peeled between waves
_GOLDEN = (5**0.5 - 1) / 2


class Floor(NamedTuple):
    """No set of the `trusted` vertices alone is denser than `level`."""

    level: Fraction
    trusted: Array


class Cover:
    """Amounts are scaled by q. `group` has each vertex's group, or NONE."""

    def __init__(self, run: Run, threshold: tuple[int, int], limit: int) -> None:
        self._run, (self._p, self._q), self._limit = run, threshold, limit
        self._scratch = new_scratch(len(run.blocks))
        self._groups, self._boldness = 0, _BOLDNESS
        self._at_once = _FEW_STAGES if run.size > _MANY_EDGES * run.team.size else _STAGES
        self.group = np.full(len(run.blocks), NONE)
        self._scatter = np.arange(len(run.blocks)) * _GOLDEN % 1

    def first_flow(self, part: Array) -> Work[bool]:
        """Test the heaviest vertex, and return whether it is in no cluster.

        `part` has what the first end holds of each edge of the piece, and gets the new preflow.
        """
        run, p, q = self._run, self._p, self._q
        pivot = np.arange(len(run.blocks)) == run.degree.argmax()
        # Beyond γ, more weight changes no cluster at γ.
        capacity = np.where(run.weight > p // q, p + 1, run.weight.clip(max=p // q) * q)
        share = np.minimum(np.rint(part[run.edges] * capacity).astype(np.int64), capacity)
        share = np.where(pivot[run.a], 0, np.where(pivot[run.b], capacity, share))
        free = ~(pivot[run.a] | pivot[run.b])
        flow = Flow(run.team, self._scratch, run.a[free], run.b[free], capacity[free], share[free])
        flow.net.excess[(run.arcs > 0) & ~pivot] = -p
        adding = flow.add(holding(self._scratch, (run.a, share), (run.b, capacity - share)))
        _, self._run = yield from run.team.together([adding, run.without(pivot)])
        stuck = yield from flow.drain(0, is_tight=True)
        share[free] = flow.shares()
        part[run.edges] = share / capacity
        self._first = run.a, run.b, capacity, share
        self._excess = flow.net.excess
        if stuck.any():
            self._set_aside(stuck | pivot)
        return not stuck.any()

    def other_pivots(self, known: Floor | None, wants_floor: bool) -> Work[Floor | None]:
        """Test all that a known floor leaves in doubt, and return a floor if one is wanted."""
        p, q, present = self._p, self._q, self._run.arcs > 0
        whole = self._run
        if known and known.level <= Fraction(p, q):
            doubtful = ~known.trusted
            if self._plan(doubtful, p, _STAGES)[doubtful & (self._run.arcs > 0)].all():
                while (doubtful & ~(gone := (yield from self._wave(doubtful, p, _STAGES)))).any():
                    self._run = yield from self._run.without(gone)
                return known
        level, trusted = p, present
        if wants_floor:
            self._run = yield from self._run.without(
                (yield from self._wave(present, p, _HUB_STAGES))
            )
            yield from self._peel(p)
            trusted = self._run.arcs > 0
            level -= self._room(p) // max(2 * self._run.vertices, 1)
        while (yield from self._peel(level)) > self._limit // _LEFT:
            self._run = yield from self._run.without(
                (yield from self._wave(present, level, _STAGES))
            )
        yield from self._sift(whole, Fraction(level, q))
        return Floor(Fraction(level, q), trusted & (self.group == NONE)) if wants_floor else None

    def _sift(self, whole: Run, level: Fraction) -> Work[None]:
        """Solve what is left on one member. If the groups fit there too, most are cleared."""
        run = self._run
        if self._groups:
            both = yield from whole.without((self.group == NONE) & (run.arcs == 0))
            if both.size <= self._limit:
                run, self.group[:] = both, NONE
        self._set_aside((yield from probe(run, level)))

    def _peel(self, level: int) -> Work[int]:
        """Remove vertices that are too light for any cluster. Return how many edges are left."""
        for _ in range(_LAYERS):
            if (light := self._run.light(level // self._q)).any():
                self._run = yield from self._run.without(light)
        return self._run.size

    def _room(self, level: int) -> int:
        return max(level * self._run.vertices - self._q * self._run.total, 0)

    def _plan(self, wanted: Array, level: int, stages: int) -> Array:
        """Return each vertex's stage, from 1, or 0. Heavy ones go first, and equals scattered."""
        run = self._run
        order = np.flatnonzero(wanted & (run.arcs > 0))
        order = order[np.argsort(self._scatter[order] - run.degree[order])]
        stage_of, done = np.zeros(len(wanted), np.int8), 0
        room, left = self._room(level) / max(level, 1), 1.0  # in pivots; and of each degree
        for stage in range(1, stages + 1):
            pivots = order[done : done + max(int(self._boldness * room), 1)]
            stage_of[pivots], done = stage, done + len(pivots)
            degree = int(run.degree[pivots].sum())
            room += degree * left * self._q / max(level, 1) - len(pivots)
            left -= degree / max(2 * run.total, 1)
            if left < 0.5:
                break
        return stage_of

    def _wave(self, wanted: Array, level: int, stages: int) -> Work[Array]:
        """Test some of the wanted vertices. Return all that are now done with."""
        run = self._run
        stage_of, ties = yield from self._loosened(self._plan(wanted, level, stages), level)
        stages, gone = int(stage_of.max()), run.arcs == 0
        found: list[Array] = []
        for i in range(1, stages + 1):
            if not found:
                flows = [
                    self._stage(
                        (run.arcs == 0) | (stage_of > 0) & (stage_of < j),
                        stage_of == j,
                        ties,
                        level,
                        j,
                    )
                    for j in range(i, min(i + self._at_once, stages + 1))
                ]
                found = yield from run.team.together(flows)
            stuck = found.pop(0)
            pivots = stage_of == i
            if 2 * np.count_nonzero(stuck) > run.vertices and np.count_nonzero(pivots) > 1:
                self._boldness /= 2  # the room did not suffice, which says nothing of clusters
                break
            self._set_aside(stuck)
            gone |= pivots
        return np.asarray(gone)

    def _loosened(self, stage_of: Array, level: int) -> Work[tuple[Array, Array]]:
        """Drop each pivot that has more than the level to earlier ones of its stage.

        Of any set, the earliest pivot then holds none of the set's edges, and no other too much.
        Also return the edges within stages, as rows of the earlier and the later ends.
        """
        run = self._run
        inner = np.flatnonzero(stage_of[run.a])
        inner = inner[stage_of[run.a[inner]] == stage_of[run.b[inner]]]
        mine = np.sort([run.a[inner], run.b[inner]], axis=0), run.weight[inner]
        told = yield from run.team.tell(mine)
        ties, weights = (np.concatenate(column, axis=-1) for column in zip(*told, strict=True))
        held = np.zeros(len(stage_of), np.int64)
        np.add.at(held, ties[1], weights)
        return np.where(held > level // self._q, 0, stage_of), ties

    def _stage(self, gone: Array, pivots: Array, ties: Array, level: int, turn: int) -> Work[Array]:
        """Empty the pivots, starting from the first flow. Return the group that is stuck."""
        flow, mine, (end, pivot) = self._emptied(gone, pivots, level)
        yield from flow.add(mine)
        del mine
        stuck = yield from flow.drain(turn, is_tight=False)
        if stuck.any():
            for reached in (yield from self._run.team.tell(pivot[stuck[end]])):
                stuck[reached] = True
            earlier, later = ties[:, pivots[ties].all(axis=0)]
            while len(reached := earlier[stuck[later] & ~stuck[earlier]]):
                stuck[reached] = True
        return stuck

    def _emptied(self, gone: Array, pivots: Array, level: int) -> tuple[Flow, Holding, Array]:
        """Return a stage's flow, this member's changes, and the ends of the pivots' edges."""
        a, b, capacity, share = self._first
        out = gone | pivots
        touched = out[a] | out[b]
        free, lost = np.flatnonzero(~touched), np.flatnonzero(touched)
        flow = Flow(self._run.team, self._scratch, a[free], b[free], capacity[free], share[free])
        flow.net.excess[:] = np.where(out, 0, self._excess + (self._p - level))
        # Each such edge has one end at most that stays. It loses its share, or gets the pivot's.
        stays = ~out[a[lost]]
        end, other = np.where(stays, a[lost], b[lost]), np.where(stays, b[lost], a[lost])
        held = np.where(stays, share[lost], capacity[lost] - share[lost])
        losing, gaining = ~out[end] & gone[other], ~out[end] & pivots[other]
        changes = (end[losing], -held[losing]), (end[gaining], (capacity[lost] - held)[gaining])
        return flow, holding(self._scratch, *changes), np.array([end[gaining], other[gaining]])

    def _set_aside(self, vertices: Array) -> None:
        """The first group that meets a cluster holds all of it."""
        self.group[vertices & (self.group == NONE)] = self._groups
        self._groups += bool(vertices.any())
