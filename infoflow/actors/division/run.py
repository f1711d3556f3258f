"""A *run*: some of the team's edges, with what every member knows of all their vertices."""

from dataclasses import dataclass

import numpy as np

from infoflow.actors.division.kernels import add_degrees, join
from infoflow.actors.division.team import Team, Work
from infoflow.engine.base.arrays import Array


@dataclass
class Run:
    """Vertices are numbered from 0. One that has no arc is no longer part of it."""

    team: Team
    blocks: Array  # for each vertex, its block in the tree; this and the next two are everyone's
    degree: Array  # the weight of its edges
    arcs: Array  # their number
    edges: Array  # this member's, as places in its piece; and their columns
    a: Array
    b: Array
    weight: Array

    @property
    def size(self) -> int:
        """The edges of all members."""
        return int(self.arcs.sum()) // 2

    @property
    def total(self) -> int:
        """Their weight."""
        return int(self.degree.sum()) // 2

    @property
    def vertices(self) -> int:
        return int(np.count_nonzero(self.arcs))

    def without(self, gone: Array) -> Work["Run"]:
        """Return the run that is left without the marked vertices."""
        lost = gone[self.a] | gone[self.b]
        sums = degrees_of(len(gone), self.a[lost], self.b[lost], self.weight[lost])
        degree, arcs = self.degree.copy(), self.arcs.copy()
        for vertices, weight, count in (yield from self.team.tell(sums)):
            degree[vertices] -= weight
            arcs[vertices] -= count
        kept = np.flatnonzero(~lost)
        mine = (column[kept] for column in (self.edges, self.a, self.b, self.weight))
        return Run(self.team, self.blocks, degree, arcs, *mine)

    def light(self, most: int) -> Array:
        return np.asarray((self.degree <= most) & (self.arcs > 0))


def degrees_of(vertices: int, a: Array, b: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Return the vertices that these edges have, with the weight and the number of each one's."""
    degree, arcs = np.zeros(vertices, np.int64), np.zeros(vertices, np.int32)
    add_degrees(a, b, weight, degree, arcs)
    found = np.flatnonzero(arcs).astype(np.int32)
    return found, degree[found], arcs[found]


def survey(
    team: Team, count: int, edges: Array, a: Array, b: Array, weight: Array
) -> Work[tuple[Run, Array]]:
    """Take edges between some of `count` blocks. Also return each vertex's component."""
    root, sums = np.arange(count, dtype=np.int32), degrees_of(count, a, b, weight)
    join(root, a, b)
    degree, arcs = np.zeros(count, np.int64), np.zeros(count, np.int32)
    for (blocks, weights, counts), roots in (yield from team.tell((sums, root[sums[0]]))):
        degree[blocks] += weights
        arcs[blocks] += counts
        join(root, blocks, roots)
    blocks, vertex = np.flatnonzero(arcs), np.cumsum(arcs > 0, dtype=np.int32) - np.int32(1)
    run = Run(team, blocks, degree[blocks], arcs[blocks], edges, vertex[a], vertex[b], weight)
    return run, vertex[root[blocks]]
