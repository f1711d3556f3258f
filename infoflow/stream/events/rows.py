"""Runs of rows by column: what every reader yields."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD
from infoflow.stream.events.numbers import Ratio, to_units
from infoflow.stream.events.updates import Batch, Encoder, check_windowed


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
        """Return the rows as adds for a live engine."""
        units: dict[Ratio, int] = {}
        for weight in dict.fromkeys(self.weights):
            try:
                units[weight] = to_units(weight, encoder.resolution)
                if encoder.windowed:
                    check_windowed("add", units[weight], True)
            except InputError as error:
                raise self.places.blame(self.weights.index(weight), error.cause) from None
        times: list[Any] = [0] * len(self)
        if encoder.windowed and len(self):
            times = [None] if self.times is None else list(self.times)
            if None in times:
                raise self.places.blame(times.index(None), "with a window, every row needs a time")
        weights = list(map(units.__getitem__, self.weights))
        return Batch([ADD] * len(self), list(self.sources), list(self.targets), weights, times)


def batches_of(runs: Iterable[Rows], encoder: Encoder, size: int) -> Iterator[tuple[Places, Batch]]:
    """Regroup rows into batches of `size`. Each comes with its places."""
    pending: list[list[Any]] = [[] for _ in Batch._fields]
    places: list[int] = []
    for run in runs:
        columns: Sequence[list[Any]] = run.to_batch(encoder)
        for column, more in zip(pending, columns, strict=True):
            column += more
        noun, numbers = run.places
        places += numbers
        whole = len(places) - len(places) % size
        for start in range(0, whole, size):
            part = [column[start : start + size] for column in pending]
            yield Places(noun, places[start : start + size]), Batch(*part)
        for column in (*pending, places):
            del column[:whole]
    if places:
        yield Places(noun, places), Batch(*pending)
