"""Edges as tuples. A run of the usual kind is checked by column, any other by row."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError
from infoflow.stream.events.numbers import Ratio, exact
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.events.updates import Update, check_id, fields_of
from infoflow.stream.readers.common.packed import Coded, Integers
from infoflow.stream.readers.objects.values import WEIGHT, check_ids, coded_weights, row

_RUN = 1 << 16
_WORTHWHILE = 64
_WHOLE = {int, np.int64, np.int32}
_DOUBLES = {float, np.float64}


def rows_of(edges: Iterable[Any]) -> Iterator[Rows]:
    """Read (u, v[, weight[, time]]) tuples, or updates that add."""
    rest, start = iter(edges), 0
    while run := list(islice(rest, _RUN)):
        places = Places("row", range(start, start + len(run)))
        yield _by_column(run, places) or _by_row(run, places)
        start += len(run)


def _by_row(run: list[Any], places: Places) -> Rows:
    sources, targets, weights = [], [], []
    for index, edge in enumerate(run):
        try:
            if isinstance(edge, Update) and edge.op == "add":
                edge = edge.u, edge.v, edge.w
            u, v, w, _ = fields_of(edge)
            check_id(u)
            check_id(v)
            weights.append(exact(w, WEIGHT))
        except InputError as error:
            raise places.blame(index, error.cause) from None
        sources.append(u)
        targets.append(v)
    return Rows(sources, targets, weights, None, places)


def _by_column(run: list[Any], places: Places) -> Rows | None:
    """None if the rows differ in form, or one is bad: only `_by_row` knows which comes first."""
    if len(run) < _WORTHWHILE or not set(map(type, run)) <= {tuple, list}:
        return None
    widths = set(map(len, run))
    if widths != {2} and not widths <= {3, 4}:
        return None
    sources, targets, *given = (list(map(itemgetter(at), run)) for at in range(min(3, *widths)))
    try:
        weights = _weights(given[0]) if given else Coded(np.zeros(len(run), np.int32), [(1, 1)])
        return Rows(_ids(sources), _ids(targets), weights, None, places)
    except InputError:
        return None


def _ids(column: list[Any]) -> Sequence[Any]:
    if type(column[0]) is int and set(map(type, column)) == {int}:
        with suppress(OverflowError):
            return Integers(np.fromiter(column, np.int64, len(column)))
    check_ids(column, row)
    return column


def _weights(column: list[Any]) -> Sequence[Ratio]:
    kinds = set(map(type, column))
    if kinds <= _WHOLE | _DOUBLES:
        with suppress(OverflowError):
            array = np.fromiter(column, np.int64 if kinds <= _WHOLE else np.float64, len(column))
            # Among floats, a large integer would lose digits.
            if kinds <= _WHOLE or kinds <= _DOUBLES or array.max() < 2**53:
                return Coded(*coded_weights(array, row))
    return [exact(weight, WEIGHT) for weight in column]
