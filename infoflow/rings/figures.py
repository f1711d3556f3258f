"""The figures of a ring, whether it is found at once or tracked."""

from fractions import Fraction

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.engine.solver.cold import solve_graph

EXCESS = 1.5  # of ties over the expected. A graph that is one clique stays within this


def strength_of(size: int, u: Array, v: Array, weight: Array, unit: Fraction) -> Fraction:
    """Return the strength of the nodes 0 to size - 1 with these edges alone."""
    alone = Graph.from_rows(range(size), u, v, weight, unit)
    return Fraction(*solve_graph(alone, 1).levels[0]) * unit
