"""The tree that a solve builds, of which every member has a copy, and its edges' place in it."""

from fractions import Fraction

import numpy as np

from infoflow.actors.division.gather import Gathered
from infoflow.actors.division.run import Run
from infoflow.engine.base.arrays import NONE, Array


class Blocks:
    """The blocks are the vertices, followed by the atoms as found, so children precede parents."""

    def __init__(self, vertices: int, part: Array) -> None:
        self.vertices = self.used = vertices
        self.parent = np.full(2 * vertices, NONE, np.int32)
        self.p, self.q, self.own = (np.zeros(2 * vertices, np.int64) for _ in range(3))
        self.top = np.arange(vertices, dtype=np.int32)  # each vertex's outermost block
        self.part, self.owner = part, np.full(len(part), NONE, np.int32)  # by this member's edge

    def add_atom(self, run: Run, level: Fraction) -> None:
        atom = self.used
        self.used += 1
        self.parent[run.blocks[run.arcs > 0]] = self.owner[run.edges] = atom
        self.p[atom], self.q[atom], self.own[atom] = *level.as_integer_ratio(), run.size
        self._contract()

    def add_gathered(self, run: Run, found: list[Gathered]) -> None:
        for atoms, sent, atom, part in found:
            first = self.used
            self.used += len(atoms.parent)
            new = slice(first, self.used)
            self.parent[run.blocks[atoms.vertices]] = first + atoms.home
            self.parent[new] = np.where(atoms.parent == NONE, NONE, first + atoms.parent)
            self.p[new], self.q[new], self.own[new] = atoms.p, atoms.q, atoms.own
            owned = atom != NONE
            edges = run.edges[sent[owned]]
            self.owner[edges], self.part[edges] = first + atom[owned], part[owned]
        self._contract()

    def _contract(self) -> None:
        above = self.parent[: self.used]
        above = np.where(above == NONE, np.arange(self.used, dtype=np.int32), above)
        while ((higher := above[above]) != above).any():
            above = higher
        self.top = above[self.top]

    def highest_breach(self) -> Fraction | None:
        """Return the highest level of an atom that has a child no stronger than itself."""
        child = self.vertices + np.flatnonzero(self.parent[self.vertices : self.used] != NONE)
        above, rough = self.parent[child], self.p / self.q.clip(1)
        close = rough[child] <= rough[above] * (1 + 1e-9)  # floats only narrow down the suspects
        pairs = zip(map(self._level, child[close]), map(self._level, above[close]), strict=True)
        return max((outer for inner, outer in pairs if inner <= outer), default=None)

    def _level(self, atom: int) -> Fraction:
        return Fraction(int(self.p[atom]), int(self.q[atom]))
