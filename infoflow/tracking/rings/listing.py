"""The tracked rings of one version, for other threads to read."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.events import Happening
from infoflow.rings.figures import strength_of
from infoflow.rings.ring import Ring


class Sighting(NamedTuple):
    """A ring when it was last measured. Nothing in it is changed afterwards."""

    nodes: Array  # by number
    names: Array
    edges: Array  # rows (place, place, weight)
    evidence: float
    ties: float
    expected: float
    outside: int

    @property
    def score(self) -> float:
        return self.ties * math.log(self.ties / self.expected) / len(self.nodes)

    def weights(self, unit: Fraction) -> tuple[Fraction, Fraction]:
        """Return the weight inside and outside."""
        return int(self.edges[:, 2].sum()) * unit, self.outside * unit

    def happening(self, kind: str, id: int, unit: Fraction) -> Happening:
        members: list[Hashable] = self.names.tolist()
        inside, outside = map(float, self.weights(unit))
        size = len(members) if kind == "ring" else 0
        return Happening(kind, id, members, size, None, None, self.score, inside, outside)

    def ring(self, id: int, unit: Fraction) -> Ring:
        u, v, weight = self.edges.T
        weights = strength_of(len(self.nodes), u, v, weight, unit), *self.weights(unit)
        return Ring(frozenset(self.names), self.score, *weights, self.ties, self.expected, id)


class Listing(Sequence[Ring]):
    """Best first. A ring's strength is solved for when it is first read, and not by the writer."""

    def __init__(
        self, older: dict[int, Sighting], newer: dict[int, Sighting | None], unit: Fraction
    ) -> None:
        """`newer` overrides `older`. Neither is changed afterwards."""
        self._older, self._newer, self.unit = older, newer, unit
        self._rings: dict[int, Ring] = {}

    def updated(self, changed: dict[int, Sighting | None], unit: Fraction) -> "Listing":
        """This copies about the root of the number of rings, on average."""
        listing = Listing(self._older, self._newer | changed, unit)
        is_long = len(listing._newer) ** 2 > 4 * len(self._older)
        return Listing(listing._sightings, {}, unit) if is_long else listing

    @cached_property
    def _sightings(self) -> dict[int, Sighting]:
        return {id: each for id, each in (self._older | self._newer).items() if each}

    @cached_property
    def _ids(self) -> list[int]:
        return sorted(self._sightings, key=lambda id: (-self._sightings[id].score, id))

    def __len__(self) -> int:
        return len(self._sightings)

    def __getitem__(self, at: int | slice) -> Any:
        ids = self._ids[at]
        return list(map(self._ring, ids)) if isinstance(ids, list) else self._ring(ids)

    def _ring(self, id: int) -> Ring:
        if id not in self._rings:
            self._rings[id] = self._sightings[id].ring(id, self.unit)
        return self._rings[id]
