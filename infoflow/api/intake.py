"""Whatever `cluster` takes, as the updates of an engine or a client."""

import logging
import os
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from infoflow.api.tables import doubt_of_records, table_of
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.aging import Aging
from infoflow.stream.events.columns import Column
from infoflow.stream.events.rows import Rows
from infoflow.stream.events.tables import Table
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.packed import Integers, coded
from infoflow.stream.readers.common.sides import two_sided, two_sided_table
from infoflow.stream.readers.objects import (
    is_keyed,
    is_library_object,
    keyed_edges,
    object_options,
    read_object,
    refuse_options,
    refuse_weight,
)
from infoflow.stream.readers.objects.shapes import EDGES, doubt
from infoflow.stream.readers.objects.values import WEIGHT
from infoflow.stream.readers.reader import read_rows

log = logging.getLogger("infoflow")

T = TypeVar("T")


class Timing(NamedTuple):
    aging: Aging | None
    stamped: bool = False  # a row without a time gets that of the wall clock

    @classmethod
    def of(cls, status: Mapping[str, Any]) -> "Timing":
        """Read a server's status."""
        return cls(Aging.of(status["window"], status.get("half_life")), status["clock"] == "wall")


class Intake:
    """Reads the batches of one engine or client, and voices each doubt only once."""

    def __init__(self, timing: Callable[[], Timing]) -> None:
        self._timing = timing
        self._voiced: set[str] = set()

    def feed(
        self, take: Callable[[Any], T], given: Any, weight: Hashable, reading: Mapping[str, Any]
    ) -> T:
        """Call `take` with a `Table` or an iterable of updates."""
        if type(given) is list and weight is WEIGHT and not reading:
            if given and type(given[0]) is not tuple:
                self._voice(doubt(given))
            return take(given)
        if isinstance(given, str | os.PathLike):
            return _take_rows(take, self._file(given, weight, reading))
        columns, form = object_options(reading)
        sided = reading.get("bipartite")
        if form in (None, EDGES):
            table = table_of(given, weight, columns, form, lambda: bool(self._timing().aging))
            if table is not None or (_is_by_row(given) and not sided):
                if table is None:
                    refuse_options(weight, columns)
                if form is None and columns is None and weight == WEIGHT:
                    self._voice(doubt(given) or doubt_of_records(given))
                if table is not None:
                    return take(two_sided_table(table) if sided else table)
                return take(keyed_edges(given) if is_keyed(given) else given)
        rows = read_object(given, weight, columns, form)
        return _take_rows(take, two_sided(rows) if sided else rows)

    def _file(
        self, path: str | os.PathLike[str], weight: Hashable, reading: Mapping[str, Any]
    ) -> Iterable[Rows]:
        refuse_weight(weight)
        if path != "-" and not os.path.exists(path):
            raise InputError(f"expected a list of updates or a file, but {show(path)} is neither")
        options, (aging, stamped) = ReadOptions(**reading), self._timing()
        return read_rows(path, aging, options=options, subtract=True, stamped=stamped)

    def _voice(self, warning: str | None) -> None:
        if warning and warning not in self._voiced:
            self._voiced.add(warning)
            log.warning("%s", warning)


def _is_by_row(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim == 1 and not given.dtype.names
    return not is_library_object(given)


def _take_rows(take: Callable[[Any], T], read: Iterable[Rows]) -> T:
    """Make one batch of all runs. An error names its place as the reader would."""
    runs = [rows for rows in read if len(rows)]
    try:
        return take(_table(runs) if runs else [])
    except InputError as error:
        if error.index is None:
            raise
        starts = list(accumulate(map(len, runs), initial=0))
        at = bisect_right(starts, error.index) - 1
        rows, index = runs[at], error.index - starts[at]
        if rows.places.noun != "row":
            raise rows.places.blame(index, error.cause) from None
        edge = f"edge ({show(rows.sources[index])}, {show(rows.targets[index])})"
        raise InputError(f"{edge}: {error.cause}") from None


def _table(runs: list[Rows]) -> Table:
    u, v = _ids([rows.sources for rows in runs]), _ids([rows.targets for rows in runs])
    return Table(u, v, _weights(runs), t=_times(runs))


def _ids(parts: list[Sequence[Hashable]]) -> Column:
    packed = [part.array for part in parts if isinstance(part, Integers)]
    if len(packed) == len(parts):
        return Column(np.concatenate(packed))
    return Column.of_repeats(list(chain.from_iterable(parts)))


def _weights(runs: list[Rows]) -> Column:
    codes, shared, offset = [], None, 0
    values: list[Fraction] = []
    for column in (coded(rows.weights) for rows in runs):
        if column.values is not shared:  # the runs of one table share theirs
            shared, offset = column.values, len(values)
            values += (Fraction(*ratio) for ratio in shared)
        codes.append(column.codes.astype(np.int64) + offset)
    return Column(np.concatenate(codes), values)


def _times(runs: list[Rows]) -> Column | None:
    if all(rows.times is None for rows in runs):
        return None
    times = [time for rows in runs for time in rows.times or [None] * len(rows)]
    if None not in times:
        return Column(np.array(times, np.int64).view("M8[us]"))
    return Column.listing([None if t is None else np.datetime64(t, "us") for t in times])
