"""The two ways in which events may lose their weight, and what each asks of an update."""

from enum import StrEnum

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.numbers import MICROSECONDS, parse_window

_HALF_LIVES = 1000, 100 * 366 * 86400 * MICROSECONDS  # so that counting its steps cannot overflow


class Aging(StrEnum):
    """As messages name it."""

    WINDOW = "a window"
    DECAY = "a half-life"

    @classmethod
    def of(cls, window: object, half_life: object) -> "Aging | None":
        return cls.WINDOW if window else cls.DECAY if half_life else None

    def check(self, op: str, weight: int, timed: bool) -> None:
        if op != "add" and self is Aging.WINDOW:
            raise InputError(f"{op} is refused with a window, where weights only come and expire")
        if weight < 0:
            raise InputError(f"a negative weight is refused with {self}")
        if op == "add" and not timed:
            raise InputError(f"with {self}, every event needs a time")


def parse_aging(window: object, half_life: object) -> tuple[int | None, int | None]:
    """Return both in microseconds."""
    if half_life is None:
        return None if window is None else parse_window(window), None
    if window is not None:
        raise InputError("a window and a half-life exclude each other; give one")
    span = parse_window(half_life, "half-life")
    if not _HALF_LIVES[0] <= span <= _HALF_LIVES[1]:
        raise InputError(f"half-life {show(half_life)} is not between 0.001 s and 100 years")
    return None, span
