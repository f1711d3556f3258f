"""The hierarchy of the divided region, whose edges no member holds all of.

Theory of operation. This is the engine's divide and conquer on the threshold. A connected run is
tested at its own density γ (cover.py). If it has no cluster above γ, it is an atom. Otherwise the
groups that cover those clusters are solved first, and then the run again with them contracted.
A run that fits one member is solved there (gather.py), so only the large ones take flows (flow.py).

Every solve builds the whole tree, but little of that is new work. Flows start from the stored
shares. A large atom's floor leaves only its hubs and what has risen to be tested. And its old
children are contracted beforehand: if each is then stronger than its parent, that was right.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from infoflow.actors.division.blocks import Blocks
from infoflow.actors.division.cover import Cover, Floor
from infoflow.actors.division.gather import gather
from infoflow.actors.division.kernels import labels_of
from infoflow.actors.division.memory import Memory
from infoflow.actors.division.piece import Piece
from infoflow.actors.division.run import Run, survey
from infoflow.actors.division.team import Team, Work
from infoflow.actors.protocol.messages import Solve, Solved
from infoflow.engine.base.arrays import NONE, Array

_THIN = 16  # a fringe is thin while it has one in so many of the vertices at most
_THICK_LAYERS = 4  # that are peeled before a flow takes over
_LEAST_LOAD = 1 << 12  # edges that are worth a further member's while
_GUESSES = 2


def solve(team: Team, piece: Piece, home: Array, request: Solve) -> Work[Solved]:
    a, b = np.empty(len(piece), np.int32), np.empty(len(piece), np.int32)
    labels_of(home, piece.pair, a, b)
    present = np.zeros(request.labels, bool)
    present[a] = present[b] = True
    is_warm = request.is_warm and piece.memories is not None
    told = yield from team.tell((np.packbits(present), is_warm))
    present = np.unpackbits(np.bitwise_or.reduce([bits for bits, _ in told])).view(bool)
    labels, vertex = np.flatnonzero(present), np.cumsum(present, dtype=np.int32) - np.int32(1)
    memories = piece.memories or [] if all(remembers for _, remembers in told) else []
    risen = (a != piece.a) | (b != piece.b)
    solver = Solver(team, piece, labels, vertex[a], vertex[b], risen, memories, request.limit)
    guess: Fraction | None = Fraction(0)
    for attempt in range(_GUESSES + 1):
        tree = yield from solver.attempt(guess if attempt < _GUESSES else None)
        if (guess := tree.highest_breach()) is None:
            break
    piece.a, piece.b, piece.memories = a, b, solver.learnt
    piece.q = tree.q[tree.owner].astype(np.int32)
    atoms = slice(len(labels), tree.used)
    return Solved(labels, tree.parent[: tree.used], tree.p[atoms], tree.q[atoms], tree.own[atoms])


class Solver:
    def __init__(
        self,
        team: Team,
        piece: Piece,
        labels: Array,
        a: Array,
        b: Array,
        risen: Array,
        memories: list[Memory],
        limit: int,
    ) -> None:
        """`a` and `b` are places among `labels`. A run of `limit` edges at most fits one member."""
        self._team, self._piece, self._labels, self._a, self._b = team, piece, labels, a, b
        self._risen, self._memories, self._limit = risen, memories, limit
        self._tasks: list[Callable[[], Work[None] | None]] = []

    def attempt(self, guess: Fraction | None) -> Work[Blocks]:
        """Begin with the clusters within old children that are above `guess`, unless it is None."""
        self._tree, self.learnt = Blocks(len(self._labels), self._piece.part), list[Memory]()
        self._push(np.arange(len(self._a), dtype=np.int32), Fraction(0))
        for memory in reversed(self._memories):
            child = memory.children_of(self._labels)
            if guess is not None and np.bincount(child + 1)[1:].max(initial=0) > 1:
                within = (child[self._a] == child[self._b]) & (child[self._a] != NONE)
                self._push(np.flatnonzero(within), max(memory.level, guess))
        while self._tasks:
            yield from self._tasks.pop()() or ()
        return self._tree

    def _push(self, edges: Array, least: Fraction) -> None:
        self._tasks.append(partial(self._find, edges, least))

    def _find(self, edges: Array, least: Fraction) -> Work[None]:
        """Find the clusters of some edges that are stronger than `least`, and contract them."""
        tree = self._tree
        edges = edges[tree.owner[edges] == NONE]
        a, b, weight = tree.top[self._a[edges]], tree.top[self._b[edges]], self._piece.weight[edges]
        run, component = yield from survey(self._team, tree.used, edges, a, b, weight)
        del a, b
        sizes = np.bincount(component, run.arcs).astype(np.int64) // 2
        large = np.flatnonzero(sizes > self._limit)
        if len(large) == 1 and np.count_nonzero(sizes) == 1:
            yield from self._test(run, least)
            return
        for each in large.tolist():
            self._push(edges[component[run.a] == each], least)
        sizes[large] = 0
        load = min(max(int(sizes.sum()) // self._team.size + 1, _LEAST_LOAD), self._limit // 2 + 1)
        bins = np.where(sizes > 0, (np.cumsum(sizes) - sizes) // load, NONE)[component]
        for first in range(0, bins.max(initial=NONE) + 1, self._team.size):
            chosen = (bins >= first) & (bins < first + self._team.size)
            if chosen.any():
                found = yield from gather(run, np.where(chosen, bins - first, NONE), least)
                tree.add_gathered(run, found)

    def _test(self, run: Run, least: Fraction) -> Work[None]:
        core, p, q = yield from _trimmed(run, least)
        if not core.size:
            return
        level = Fraction(p, q)
        may_be_atom = level > least and level == Fraction(core.total, core.vertices - 1)
        cover, floor = Cover(core, (p, q), self._limit), None
        works = cover.first_flow(self._tree.part), self._known_floor(core)
        is_balanced, known = yield from self._team.together(works)
        if is_balanced:
            floor = yield from cover.other_pivots(known, may_be_atom)
        if level > least:
            self._push(run.edges, least)
        if floor and may_be_atom:
            self._tasks.append(partial(self._conclude, core, level, floor, self._tree.used))
        if (group := cover.group).max() != NONE:
            self._push(
                core.edges[(group[core.a] == group[core.b]) & (group[core.a] != NONE)], level
            )

    def _conclude(self, core: Run, level: Fraction, floor: Floor, used: int) -> None:
        """If the groups held no cluster, the core is an atom."""
        if self._tree.used == used:
            self.learnt.append(Memory.of(level, self._labels, self._vertices_in(core), floor))
            self._tree.add_atom(core, level)

    def _vertices_in(self, run: Run) -> Array:
        """Return for each label the vertex of a run that holds it, or NONE."""
        vertex, present = np.full(self._tree.used, NONE, np.int32), np.flatnonzero(run.arcs)
        vertex[run.blocks[present]] = present
        return np.asarray(vertex[self._tree.top])

    def _known_floor(self, core: Run) -> Work[Floor | None]:
        if not self._memories:
            return None
        vertex, count = self._vertices_in(core), len(core.blocks)
        floors = (memory.floor_for(self._labels, vertex, count) for memory in self._memories)
        floor = max(floors, key=lambda floor: np.count_nonzero(floor.trusted))
        # A set that a rise has made too dense has both its ends, so one of them will do.
        risen = self._risen[core.edges] & floor.trusted[core.a] & floor.trusted[core.b]
        a, b = core.a[risen], core.b[risen]
        for ends in (yield from self._team.tell(np.where(core.degree[a] > core.degree[b], a, b))):
            floor.trusted[ends] = False
        return floor


def _trimmed(run: Run, least: Fraction) -> Work[tuple[Run, int, int]]:
    """Return a threshold p/q, and a core of the run that has every cluster of that level or more.

    While the fringe is thin, the threshold follows the density of what is left.
    """
    core, level, layers = run, least, 0
    p, q = least.as_integer_ratio()
    while core.size and layers < _THICK_LAYERS:
        is_thin = _THIN * (run.vertices - core.vertices) <= run.vertices
        if is_thin and Fraction(core.total, core.vertices - 1) >= level:
            p, q = core.total, core.vertices - 1
            level = Fraction(p, q)
        if not (light := core.light((p - 1) // q)).any():
            break
        core, layers = (yield from core.without(light)), layers + (not is_thin)
    return core, p, q
