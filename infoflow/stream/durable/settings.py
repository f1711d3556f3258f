"""What a data folder keeps for life."""

from fractions import Fraction
from typing import Literal, NamedTuple

from infoflow.stream.events.aging import Aging
from infoflow.stream.events.numbers import MICROSECONDS


class Settings(NamedTuple):
    window: int | None
    resolution: Fraction
    clock: Literal["wall", "event"]
    half_life: int | None = None

    @property
    def aging(self) -> Aging | None:
        return Aging.of(self.window, self.half_life)

    def stored(self) -> dict[str, str]:
        """Return what a data folder must keep for life, as messages name it."""
        spans = {"window": self.window, "half-life": self.half_life}
        named = {k: f"{Fraction(v, MICROSECONDS)}s" if v else "none" for k, v in spans.items()}
        clock = self.clock if self.aging else "none"
        return named | {"resolution": str(self.resolution), "clock": clock}
