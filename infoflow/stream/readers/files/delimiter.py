"""Which character separates the fields."""

from collections.abc import Sequence

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.options import BLANKS
from infoflow.stream.readers.common.times import is_date
from infoflow.stream.readers.common.weights import is_number
from infoflow.stream.readers.files.fields import filled, split_leniently
from infoflow.stream.readers.files.header import MAX_TITLES, names_columns

NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", BLANKS: "blanks"}
_SAMPLE = 200


def find_delimiter(lines: Sequence[tuple[int, str]]) -> str:
    """Return the delimiter of a header with usual names, or else the one that gives edges."""
    lines = lines[:_SAMPLE]
    tables = {mark: [split_leniently(line, mark) for _, line in lines] for mark in NAMES}
    padded = [field.endswith((",", ";")) for row in tables["\t"] for field in filled(row)[:-1]]
    if _most(padded):
        del tables["\t"]  # the tabs only pad another delimiter
    elif _most([len(filled(row)) > 1 for row in tables["\t"]]):
        for mark in ";,|":  # names hold these far more often than they hold tabs
            if _most([not row or any("\t" in field for field in row) for row in tables[mark]]):
                del tables[mark]
    fitting = [
        mark
        for mark, rows in tables.items()
        if mark != BLANKS and 2 * sum(len(row) > 1 for row in rows) > len(rows)
    ]
    for mark, rows in tables.items():
        if _is_headed(rows, strict=mark == BLANKS or mark not in fitting):
            return mark
    if not fitting:
        first = (m for m, rows in tables.items() if m not in " \t" and rows and len(rows[0]) > 1)
        return BLANKS if all(map(_is_edge, tables[BLANKS])) else next(first, BLANKS)
    best = max(fitting, key=lambda mark: _merit(tables[mark]))
    rows, spaced = tables[best], tables[BLANKS]
    if best == "\t" and _tabs_are_blanks(rows, spaced):
        return BLANKS
    if _merit(spaced)[1] == len(spaced) and not _merit(rows)[1]:
        if best != "\t" and _merit(rows)[0] < len(rows):
            return BLANKS
        number, line = lines[0]
        raise InputError(
            f"line {number}: either {NAMES[best]} or blanks may separate {show(line.strip())}; "
            f"pass --delimiter {'tab' if best.isspace() else repr(best)} or --delimiter space"
        )
    return best


def _most(facts: list[bool]) -> bool:
    return 2 * sum(facts) > len(facts)


def _is_headed(rows: list[list[str]], strict: bool) -> bool:
    """If `strict`, most rows must be as wide as the header, since a title may have its words."""
    for at, row in enumerate(rows[: MAX_TITLES + 1]):
        if names_columns(row):
            below = rows[at + 1 :]
            return not strict or 2 * sum(len(other) == len(row) for other in below) >= len(below)
    return False


def _is_edge(row: list[str]) -> bool:
    row = filled(row)
    return len(row) == 2 or (len(row) > 2 and (is_number(row[2]) or is_date(row[2])))


def _merit(rows: list[list[str]]) -> tuple[int, int]:
    """Count the rows that could be edges, and those that a number or a date bears out."""
    edges = [row for row in rows if _is_edge(row)]
    return len(edges), sum(len(filled(row)) > 2 for row in edges)


def _tabs_are_blanks(tabbed: list[list[str]], spaced: list[list[str]]) -> bool:
    """Tabs may align columns, or take turns with spaces."""
    if all(filled(row) == other for row, other in zip(tabbed, spaced, strict=True)):
        return False
    if len(set(map(len, spaced))) > 1 and all(len(row) > 1 for row in tabbed):
        return False
    if all(is_number(field) for row in spaced for field in row):
        return not any(len(row) > 2 and not row[2] and row[1] for row in tabbed)
    return not any(" " in field for row in tabbed if len(row) > 1 for field in row) and all(
        map(_is_edge, spaced)
    )
