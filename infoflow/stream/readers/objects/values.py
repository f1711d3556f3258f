"""Columns of ids and weights, checked. Each distinct value is converted once."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.numbers import Ratio, exact, parse_decimal
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.events.updates import MAX_ID_BYTES, check_id
from infoflow.stream.readers.common.packed import Coded, Integers

Place: TypeAlias = Callable[[int], str]
"""Words for where the value with this index stands."""

WEIGHT = "weight"
_RUN = 1 << 16
_TINY = 1e-40
_TENS = [10**power for power in range(60)]  # enough for 17 digits of a tiny number


def row(index: int) -> str:
    return f"row {index}"


def check_ids(ids: Sequence[Any], place: Place) -> None:
    if isinstance(ids, Integers):
        return
    if set(map(type, ids)) == {str} and 4 * max(map(len, ids)) <= MAX_ID_BYTES:
        return
    try:
        for name in set(ids):
            check_id(name)
    except (TypeError, InputError):
        for index, name in enumerate(ids):
            try:
                check_id(name)
            except InputError as error:
                raise InputError(f"{place(index)}: {error.cause}") from None


def check_nodes(names: Sequence[Any], noun: str) -> None:
    """Refuse names that would make one node of two."""
    check_ids(names, lambda index: f"{noun} {index}")
    first: dict[Hashable, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            raise InputError(f"{noun} {index}: {show(name)} also names {noun} {first[name]}")


def coded_weights(column: Array | Sequence[Any], place: Place) -> tuple[Array, list[Ratio]]:
    """Return each weight as a place in a list of distinct exact values, and that list."""
    if isinstance(column, np.ndarray) and (usual := _usual_weights(column)):
        return usual
    distinct, codes = _distinct(column)
    floats = isinstance(column, np.ndarray) and column.dtype.kind == "f"
    code: dict[Ratio, int] = {}
    recoded, causes = [], {}
    for k, value in enumerate(distinct):
        try:
            weight = parse_decimal(value, WEIGHT) if floats else _exact(value)
            if weight[0] < 0:
                raise InputError("negative weight; only an update of a live engine may subtract")
            recoded.append(code.setdefault(weight, len(code)))
        except InputError as error:
            causes[k] = error.cause
    if causes:
        first = int(np.isin(codes, list(causes)).argmax())
        raise InputError(f"{place(first)}: {causes[int(codes[first])]}")
    return np.array(recoded, np.int64)[codes], list(code)


def _usual_weights(column: Array) -> tuple[Array, list[Ratio]] | None:
    """Code integers or doubles that are all valid, and so need no checks of their own."""
    if not len(column) or not (column.dtype.kind in "iu" or column.dtype == np.float64):
        return None
    codes: Array
    low, high = column.min(), column.max()
    if not 0 <= low <= high < 2**53:
        return None
    if column.dtype.kind != "f" and high < min(len(column), _RUN):
        present = np.bincount(column.astype(np.intp, copy=False)) > 0
        unique, codes = np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[column]
    else:
        unique, codes = np.unique(column, return_inverse=True)
    if column.dtype.kind != "f":
        return codes, [(weight, 1) for weight in unique.tolist()]
    if ((unique > 0) & (unique < _TINY)).any():
        return None
    return codes, list(map(_shortest_decimal, unique.tolist()))


def _shortest_decimal(value: float) -> Ratio:
    """Return what `parse_decimal` makes of a double below 2**53, without its checks."""
    if value.is_integer():
        return int(value), 1
    digits, _, exponent = repr(value).partition("e")
    whole, _, decimals = digits.partition(".")
    return int(whole + decimals), _TENS[len(decimals) - int(exponent or 0)]


def _distinct(column: Array | Sequence[Any]) -> tuple[list[Any], Array]:
    """Return the distinct values, an array's floats as text, and each value's place among them."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "biuf":
        unique, codes = np.unique(column, return_inverse=True)
        return float_texts(unique) if column.dtype.kind == "f" else unique.tolist(), codes
    # With its type, since a float32 equals a float whose shortest decimal is another.
    keys = [(type(value), value) for value in column]
    try:
        code = {key: k for k, key in enumerate(dict.fromkeys(keys))}
    except TypeError:
        return list(column), np.arange(len(column))
    return [value for _, value in code], np.fromiter(map(code.__getitem__, keys), np.int64)


def float_texts(floats: Array) -> list[str]:
    """Return the shortest decimal of each float, in its own precision."""
    if floats.dtype == np.float64:
        return list(map(repr, floats.tolist()))
    return [np.format_float_scientific(value) for value in floats]


def _exact(value: object) -> Ratio:
    if isinstance(value, np.timedelta64):  # which counts as an integer
        raise InputError(f"weight {show(value)} is not a number")
    return (int(value), 1) if isinstance(value, bool | np.bool_) else exact(value, WEIGHT)


def edge_rows(
    sources: Sequence[Any],
    targets: Sequence[Any],
    weights: Array | Sequence[Any] | None,
    place: Place = row,
    nodes: Sequence[Hashable] = (),
) -> Iterator[Rows]:
    check_ids(sources, place)
    check_ids(targets, place)
    if weights is None:
        exact_weights = Coded(np.zeros(len(sources), np.int32), [(1, 1)])
    else:
        exact_weights = Coded(*coded_weights(weights, place))
    yield Rows([], [], [], None, Places("row", []), nodes)
    for start in range(0, len(sources), _RUN):
        run = slice(start, start + _RUN)
        places = Places("row", range(len(sources))[run])
        yield Rows(sources[run], targets[run], exact_weights[run], None, places)


def refuse_missing(missing: Array, what: str) -> None:
    if missing.any():
        raise InputError(f"row {missing.argmax()}: {what} is missing; drop the row or fill it in")
