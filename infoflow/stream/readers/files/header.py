"""Telling title rows and a header from the first edges."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.columns import (
    named_ends,
    plain,
    time_column,
    told_roles,
    weight_column,
)
from infoflow.stream.readers.common.options import BLANKS, ReadOptions
from infoflow.stream.readers.common.times import is_date
from infoflow.stream.readers.common.weights import is_number
from infoflow.stream.readers.files.fields import filled

MAX_TITLES = 30
_HEADINGS = re.compile(
    "(?:source|target|person|friend|name|user|node|vertex|author|coauthor|actor|movie|character|"
    "employee|manager|customer|product|item|student|member|group|contact|col|column|id)"
    "(?:s|id|name)?"
)


class Record(NamedTuple):
    line: int
    fields: list[str]


class Start(NamedTuple):
    titles: int  # records before the header, or before the first edge
    headed: bool


def names_columns(fields: list[str]) -> bool:
    """Say whether a row has usual names for both ends, and no value."""
    if len(fields) < 2 or any(map(_is_value, fields[:4])):
        return False
    try:
        return named_ends(fields) is not None
    except InputError:  # one of them twice
        return True


def find_start(records: Sequence[Record], options: ReadOptions, delimiter: str) -> Start:
    # A malformed line has no fields, and is no title.
    lone = next((at for at, (_, row) in enumerate(records) if sum(map(bool, row)) != 1), 0)
    lone = lone if lone <= MAX_TITLES else 0
    if options.header is False:
        return Start(0, False)
    asked = asked_names(options)
    for at, (_, fields) in enumerate(records[: MAX_TITLES + 1]):
        if asked and asked <= set(map(plain, fields)):
            return Start(at, True)
        if names_columns(fields) and _heads(records, at, options.header):
            return Start(at, True)
    if options.header or asked:
        return Start(lone, True)
    if is_numbered(filled(records[lone].fields)) and _heads_by_number(records[lone:], delimiter):
        return Start(lone, True)
    return Start(lone, _is_unusual_header(records[lone], records[lone + 1 :], options))


def asked_names(options: ReadOptions) -> set[str]:
    columns = told_roles(options.columns).values() if options.columns is not None else ()
    return {plain(str(column)) for column in columns if not str(column).isdigit()}


def is_numbered(fields: Sequence[str]) -> bool:
    """Say whether a row is 0,1,2 as pandas heads unnamed columns, perhaps after its index."""
    numbers = list(fields[1:] if fields and not fields[0] else fields)
    return len(numbers) > 1 and numbers == [str(at) for at in range(len(numbers))]


def _heads_by_number(records: Sequence[Record], delimiter: str) -> bool:
    """Above ids that are numbers too, 0,1,2 may well be an edge."""
    fields, rows = filled(records[0].fields), [row for _, row in records[1:] if len(row) > 1]
    ids = {name for row in rows for name in row[:2]}
    if not fields[0] or (ids and not any(map(is_number, ids))):
        return True
    if delimiter != BLANKS and len(fields) > 2 and len(rows) > 1:
        floats = all(len(row) > 2 and row[2].count(".") for row in rows)
        if ids.isdisjoint(fields[:2]) or (floats and any(row[2].endswith(".0") for row in rows)):
            raise _undecided(records[0])
    return False


def _is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def _ids(records: Sequence[Record], but: list[str]) -> set[str]:
    return {field for _, fields in records if fields != but for field in fields}


def _heads(records: Sequence[Record], at: int, told: bool | None) -> bool:
    """Decide on a row with usual names, which `v1 v2` or `parent child` may have by chance."""
    fields = filled(records[at].fields)
    above = [filled(row) for _, row in records[:at]]
    if len(fields) > 2:
        # Under edges it is the header of a second file, or a bad row.
        return not any(
            len(row) == len(fields) and all(row) and any(map(_is_value, row[2:])) for row in above
        )
    if told:
        return True
    ids = _ids(records[at + 1 :], fields)
    usual = [plain(field) for field in fields] in (["source", "target"], ["from", "to"])
    recurs, under_edges = not ids.isdisjoint(fields), any(len(row) == 2 for row in above)
    if not usual and (recurs or under_edges):
        return False
    alike = not usual and _shape(fields[0]) in map(_shape, ids)
    if alike and any(map(str.isdigit, fields[0])):
        return False
    if alike or under_edges or (recurs and ids.issuperset(fields)):
        raise _undecided(records[at])
    return True


def _shape(name: str) -> str:
    return "x" if len(name) == 1 and name.isalpha() else re.sub(r"\d+", "0", name)


def _is_unusual_header(first: Record, rest: Sequence[Record], options: ReadOptions) -> bool:
    """A header has words where the rows below have numbers or dates."""
    fields = filled(first.fields)
    rows = [filled(row) for _, row in rest]
    ids = _ids(rest, first.fields)
    fresh = ids.isdisjoint(filter(None, fields[:2]))
    if fields and not any(map(_is_value, fields)):
        if any(name(fields[2:]) is not None for name in (weight_column, time_column)):
            return True
        valued = [at for at in range(len(fields)) if fields[at] and _holds_values(rows, at)]
        narrow = all(len(row) > len(fields) for row in rows)
        if fresh and valued and not narrow and (len(fields) > 2 or len(valued) == 2):
            return True
        if fresh and rows and all(_HEADINGS.fullmatch(plain(field)) for field in fields):
            return True
        if fresh and any(plain(field) in ("source", "target", "weight") for field in fields):
            raise _undecided(first)
        # Two words above ids that are all codes, such as YAL001C.
        words = len(fields) == 2 and all(re.fullmatch(r"[^\W\d]{3,}", name) for name in fields)
        if words and len(rows) > 2 and all(re.search(r"\d", name) for name in ids if name):
            raise _undecided(first)
    if len(fields) == 2 and len(rows) > 2 and all(len(row) > 2 for row in rows):
        # A title of two words, or the counts of nodes and edges.
        counts = all(map(str.isdecimal, fields)) and fields[1] == str(len(rows))
        if (fresh or counts) and options.columns is None:
            raise _undecided(first)
    return False


def _holds_values(rows: list[list[str]], at: int) -> bool:
    cells = [row[at] for row in rows[:200] if at < len(row) and row[at]]
    return sum(map(_is_value, cells)) > 0.9 * len(cells)


def _undecided(record: Record) -> InputError:
    return InputError(
        f"line {record.line}: {show(record.fields)} may be a header or an edge; "
        "pass --header or --no-header"
    )
