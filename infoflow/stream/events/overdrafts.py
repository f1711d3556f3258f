"""Going on past subtractions that would take an edge below 0."""

import logging
from collections.abc import Callable
from typing import TypeVar

from infoflow.engine.base.errors import InputError
from infoflow.stream.events.rows import Places

T = TypeVar("T")

log = logging.getLogger("infoflow")


class Overdrafts:
    """Only the engine knows an edge's weight, so such a row shows when its batch is refused."""

    def __init__(self) -> None:
        self._count, self._first = 0, ""

    def attempt(self, apply: Callable[[], T], cancel: Callable[[int], bool], places: Places) -> T:
        """Apply a batch, cancelling each refused row. `cancel` says whether it was negative."""
        while True:
            try:
                return apply()
            except InputError as error:
                if error.index is None or not cancel(error.index):
                    raise
                self.note(places, error.index)

    def note(self, places: Places, index: int) -> None:
        self._count += 1
        self._first = self._first or f"{places.noun} {places.numbers[index]}"

    def report(self) -> None:
        if self._count:
            log.warning(
                "skipped %s that would take an edge below 0 (first at %s)",
                f"{self._count:,} row{'s' * (self._count > 1)}",
                self._first,
            )
