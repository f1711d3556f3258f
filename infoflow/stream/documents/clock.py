"""Times that a document holds as text."""

from collections.abc import Callable, Sequence
from datetime import datetime

from infoflow.engine.errors import InputError
from infoflow.stream.files.options import PER_SECOND, ReadOptions
from infoflow.stream.files.tally import Tally
from infoflow.stream.numbers import parse_decimal, parse_time, to_microseconds


def clock_for(
    sample: Sequence[str | None], options: ReadOptions, tally: Tally
) -> Callable[[str | None], int | None]:
    def read(text: str | None) -> int | None:
        if not text:
            return None
        try:
            ticks, scale = parse_decimal(text, "time")
        except InputError as error:
            try:
                return parse_time(datetime.fromisoformat(text))
            except ValueError:
                raise error from None
        return to_microseconds((ticks, scale * PER_SECOND[options.time_unit or "s"]), "time")

    return read
