"""What the columns mean, judged by their names and by the first rows."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.columns import (
    Columns,
    label,
    named_columns,
    plain,
    time_column,
    time_columns,
    told_columns,
    unknown_columns,
    weight_column,
)
from infoflow.stream.readers.common.options import ColumnsOption
from infoflow.stream.readers.common.times import is_date, is_time_of_day, is_timestamp
from infoflow.stream.readers.common.weights import is_number

Table = Sequence[Sequence[str]]

USUAL = Columns(0, 1, 2, 3)
_CONTACTS = Columns(1, 2, time=0)
_CONTACT_STEP = 20  # seconds between the readings of a SocioPatterns badge
_NO_END = ("type", "kind", "label", "index", "row", "year", "note", "notes", "comment")
_NO_WEIGHT = re.compile(r"|.*id|index|key|row|no|nr|year|month|day|type|kind|label|unnamed\d+")


def column(rows: Table, at: int) -> list[str]:
    """Return the cells that are not empty."""
    return [row[at] for row in rows if at < len(row) and row[at]]


def headed_columns(names: Sequence[str], rows: Table, told: ColumnsOption | None) -> Columns:
    if told is not None:
        return told_columns(told, names)
    columns = named_columns(names) or _by_elimination(names)
    if not columns:
        raise unknown_columns(names)
    if columns.weight is None:
        _refuse_unclaimed_numbers(names, rows, columns)
    return columns


def date_and_clock(names: Sequence[str], rows: Table, time: int) -> list[int]:
    """Return the columns that make up a time: two, if the date has one of its own."""
    candidates = time_columns(names)
    clocks = [at for at in candidates if _mostly(is_time_of_day, column(rows, at))]
    dates = [at for at in candidates if _mostly(is_date, column(rows, at))]
    return [dates[0], time] if time in clocks and len(dates) == 1 else [time]


def _by_elimination(names: Sequence[str]) -> Columns | None:
    """Beside a weight and a time, two columns of any name are the ends."""
    weight, time = weight_column(names), time_column(names)
    others = [at for at, name in enumerate(names) if name and at not in (weight, time)]
    if any(plain(names[at]) in _NO_END for at in others):
        return None
    return Columns(others[0], others[1], weight, time) if len(others) == 2 else None


def _refuse_unclaimed_numbers(names: Sequence[str], rows: Table, columns: Columns) -> None:
    for at, name in enumerate(names):
        if at in columns or at in time_columns(names) or _NO_WEIGHT.fullmatch(plain(name)):
            continue
        if _mostly(is_number, column(rows, at)):
            ends = f"source={label(names, columns.source)},target={label(names, columns.target)}"
            time = "" if columns.time is None else f",time={label(names, columns.time)}"
            raise InputError(
                f"the column {show(name)} may be the weight; if it is, pass --columns "
                f"weight={label(names, at)}, and if not, --columns {ends}{time}"
            )


def _mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    return sum(map(test, cells)) > 0.9 * len(cells)


def bare_columns(rows: Table) -> Columns:
    """Map rows without a header. They are `source target [weight [time]]`, or show otherwise."""
    widths = sorted(map(len, rows))
    width = widths[len(widths) // 2] if widths else 0
    if width < 3:
        return USUAL
    first, second, third = (column(rows, at) for at in range(3))
    timed = _mostly(is_timestamp, first) and not any(map(is_timestamp, second))
    if width == 3 and _mostly(is_date, first) and not _mostly(is_date, second):
        return _CONTACTS
    if width == 3 and _mostly(is_date, third):
        return Columns(0, 1, time=2)
    steps = _contact_steps(first) if not _contact_steps(second, ordered=False) else 0
    if width in (3, 5) and steps >= (10 if width == 3 and not timed else 2):
        return _CONTACTS
    if width > 4:
        raise _ask(f"there are {width} columns and no header", "_,source,target,_,weight")
    if timed or steps > 3 or _mostly(is_date, first):
        raise _ask("column 1 looks like timestamps", "time,source,target" + ",weight" * (width > 3))
    if _are_times(third) or (width == 3 and _are_elapsed_times(third, rows)):
        raise _ask("column 3 looks like timestamps", "source,target,time" + ",weight" * (width > 3))
    if width == 4 and _numbers_rows(first, second, third):
        raise _ask("column 1 looks like row numbers", "_,source,target,weight")
    if third and not any(re.search(r"\d|\A[+-]?(nan|inf)", cell, re.I) for cell in third):
        raise _ask(f"weight {show(third[0])} is not a number", "source,target,_")
    return USUAL


def _ask(doubt: str, likely: str) -> InputError:
    return InputError(
        f"{doubt}; say what the columns are, such as --columns {likely} "
        "or --columns source,target,weight"
    )


def _integers(cells: Sequence[str]) -> list[int]:
    whole = all(cell.isdecimal() and len(cell) < 20 for cell in cells)
    return list(map(int, cells)) if whole else []


def _contact_steps(cells: Sequence[str], ordered: bool = True) -> int:
    """Count the distinct values, if there are several and they rise in steps of 20."""
    values = _integers(cells)
    if len({value % _CONTACT_STEP for value in values}) != 1 or len(set(values)) < 2:
        return 0
    return len(set(values)) if not ordered or values == sorted(values) else 0


def _are_times(cells: Sequence[str]) -> bool:
    if all(cell.endswith("000000") for cell in cells):  # round amounts
        return False
    return _mostly(is_timestamp, cells) or _mostly(is_date, cells)


def _are_elapsed_times(cells: Sequence[str], rows: Table) -> bool:
    """Times that start anywhere give themselves away by rising while the pairs repeat."""
    values = _integers(cells)
    repeats = len({tuple(row[:2]) for row in rows}) < len(rows)
    return len(set(values)) >= 20 and repeats and values == sorted(values)


def _numbers_rows(first: Sequence[str], second: Sequence[str], third: Sequence[str]) -> bool:
    """The first column counts up, and the next two draw on the same ids."""
    values = _integers(first)
    counts = len(values) >= 5 and values[0] < 2 and all(b == a + 1 for a, b in pairwise(values))
    shared = len(set(second) & set(third))
    return counts and shared > 2 and 2 * shared >= max(len(set(second)), len(set(third)))
