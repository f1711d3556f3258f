"""One ring, as queries return it."""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction

from infoflow.engine.model.members import Members
from infoflow.results.notebook.bars import ring_html


@dataclass(frozen=True, repr=False)
class Ring(Members):
    """Nodes that are far more tied among themselves than their degrees explain."""

    members: frozenset[Hashable]
    score: float
    """ties · ln(ties / expected) / size"""
    strength: Fraction
    """Of the members alone, without any other node."""
    inside: Fraction
    """The weight among the members."""
    outside: Fraction
    """The weight between the members and all other nodes."""
    ties: float
    """The edges among the members, each counted as the root of its weight over the median."""
    expected: float
    """The ties that the members' degrees and common outside neighbours predict."""
    id: int | None = None
    """Of a tracked ring, for as long as it lasts. Its ties count over the mean, not the median."""

    def __repr__(self) -> str:
        return f"Ring(size={self.size}, score={self.score:.3g}, strength={self.strength})"

    def _repr_html_(self) -> str:
        return ring_html(self.members, self.score, self.inside, self.outside)
