"""Runs of rows by column: what every reader yields."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD
from infoflow.stream.events.columns import Column
from infoflow.stream.events.numbers import Ratio, to_units
from infoflow.stream.events.steps import packed_column
from infoflow.stream.events.updates import Batch, Encoder


class Places(NamedTuple):
    """Where rows stand in their input."""

    noun: str
    numbers: Sequence[int]

    def blame(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.noun} {self.numbers[index]}: {cause}")


@dataclass(frozen=True)
class Rows:
    sources: Sequence[Hashable]
    targets: Sequence[Hashable]
    weights: Sequence[Ratio]
    times: Sequence[int | None] | None  # in microseconds; None unless asked for and present
    places: Places
    nodes: Sequence[Hashable] = ()  # declared by the input, and so kept even without an edge

    def __len__(self) -> int:
        return len(self.sources)

    def to_batch(self, encoder: Encoder) -> Batch:
        """Return the rows as adds for a live engine. An error has the index of its row."""

        def units(weight: Ratio) -> int:
            rounded = to_units(weight, encoder.resolution)
            if encoder.aging:
                encoder.aging.check("add", rounded, True)
            return rounded

        weights, multiple = packed_column(
            Column.of_repeats(self.weights), units, encoder.resolution
        )
        times: Any = 0
        if encoder.aging and len(self):
            times = [None] if self.times is None else list(self.times)
            if None in times:
                raise InputError(f"with {encoder.aging}, every row needs a time", times.index(None))
        elif self.times:  # they only date the events of tracking
            times = [time or 0 for time in self.times]
        batch = Batch.of_pairs(self.sources, self.targets, ADD, weights, times)
        return batch._replace(multiple=multiple)
