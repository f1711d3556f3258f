"""What a solve keeps of a large atom, so that the next need test only what has changed."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infoflow.actors.division.cover import Floor
from infoflow.engine.base.arrays import NONE, Array


class Memory(NamedTuple):
    level: Fraction
    child: Array  # for each label: the atom's child that held it, or NONE
    floor: Floor  # by those children

    @classmethod
    def of(cls, level: Fraction, labels: Array, vertex: Array, floor: Floor) -> "Memory":
        """`vertex` has the atom's vertex for each of the labels, or NONE."""
        child = np.full(labels[-1] + 1, NONE, np.int32)
        child[labels] = vertex
        return cls(level, child, floor)

    def children_of(self, labels: Array) -> Array:
        return np.where(labels < len(self.child), self.child.take(labels, mode="clip"), NONE)

    def floor_for(self, labels: Array, vertex: Array, vertices: int) -> Floor:
        """Trust the vertices of a new run that have just the members of a trusted old one."""
        old, new = self.children_of(labels[vertex != NONE]), vertex[vertex != NONE]
        some = np.full(vertices, NONE)
        some[new] = old
        sizes = np.bincount(self.child + 1, minlength=len(self.floor.trusted) + 1)[1:]
        trusted = (some != NONE) & self.floor.trusted[some]
        trusted &= np.bincount(new, minlength=vertices) == sizes[some]
        trusted[new[some[new] != old]] = False
        return Floor(self.floor.level, trusted)
