"""From columns of text to checked rows."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import NamedTuple, TypeVar

from infoflow.engine.base.errors import InputError
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.events.updates import MAX_ID_BYTES, check_id
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import Times
from infoflow.stream.readers.common.weights import GuessError, Weights

T = TypeVar("T")

SAFE_ID = MAX_ID_BYTES // 4  # characters, of up to four bytes each


class Fault(NamedTuple):
    line: int
    cause: str
    reason: str = "malformed"


class Cells(NamedTuple):
    """An empty text is a missing weight or time. None is a column that is not read."""

    lines: Sequence[int]
    sources: Sequence[str]
    targets: Sequence[str]
    weights: Sequence[str] | None
    times: Sequence[str] | None
    short: bool = False  # no id can be over the limit


class Converter(NamedTuple):
    weights: Weights
    times: Times
    tally: Tally

    def rows(self, cells: Cells, faults: Iterable[Fault] = ()) -> Rows:
        """Convert a run. Its faults and those found earlier are reported in the file's order."""
        lines, faults = cells.lines, list(faults)
        for ids in (cells.sources, cells.targets):
            if not cells.short and max(map(len, ids), default=0) > SAFE_ID:
                _column(ids, check_id, lines, faults, "with too long an id")
        weights = [(1, 1)] * len(lines)
        if cells.weights is not None:
            self.weights.study(distinct := dict.fromkeys(cells.weights))
            if "" in distinct:
                self.tally.weightless += cells.weights.count("")
            weights = _column(cells.weights, self.weights.read, lines, faults, "with a bad weight")
        times = None
        if cells.times is not None:
            self.times.study(dict.fromkeys(cells.times))
            times = _column(cells.times, self.times.read, lines, faults, "with a bad time")
        rows = Rows(cells.sources, cells.targets, weights, times, Places("line", lines))
        return without(rows, faults, self.tally)


def without(rows: Rows, faults: Iterable[Fault], tally: Tally) -> Rows:
    """Stop at the first fault, or leave the rows out if bad ones are to be skipped."""
    bad = {fault.line: fault for fault in sorted(faults, reverse=True)}
    if not bad:
        return rows
    noun, numbers = rows.places
    for line, cause, reason in reversed(bad.values()):
        tally.bad(f"{noun} {line}", cause, reason)
    return only(rows, [number not in bad for number in numbers])


def only(rows: Rows, keep: Sequence[bool]) -> Rows:
    def kept(column: Sequence[T]) -> list[T]:
        return list(compress(column, keep))

    times = None if rows.times is None else kept(rows.times)
    places = Places(rows.places.noun, kept(rows.places.numbers))
    return Rows(
        kept(rows.sources), kept(rows.targets), kept(rows.weights), times, places, rows.nodes
    )


def _column(
    texts: Sequence[str],
    convert: Callable[[str], T],
    lines: Sequence[int],
    faults: list[Fault],
    reason: str,
) -> list[T]:
    """Convert each distinct text once. A bad one is noted, and its value must not be used."""
    values: dict[str, T] = dict.fromkeys(texts)  # type: ignore[assignment]
    causes = {}
    for text in values:
        try:
            values[text] = convert(text)
        except GuessError as error:
            raise InputError(f"line {lines[texts.index(text)]}: {error.cause}") from None
        except InputError as error:
            causes[text] = error.cause
    if causes:
        pairs = zip(lines, texts, strict=True)
        faults += (Fault(line, causes[text], reason) for line, text in pairs if text in causes)
    return list(map(values.__getitem__, texts))
