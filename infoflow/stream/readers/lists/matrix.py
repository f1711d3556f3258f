"""An adjacency matrix with the names of the nodes above its columns and before its rows."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.columns import weight_column
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import is_date
from infoflow.stream.readers.common.weights import is_number
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.grid import Grid, bad_entry
from infoflow.stream.readers.documents.text import lines_of
from infoflow.stream.readers.files.delimiter import NAMES
from infoflow.stream.readers.files.dialect import is_remark
from infoflow.stream.readers.files.fields import filled, split, split_leniently
from infoflow.stream.readers.files.header import MAX_TITLES, names_columns
from infoflow.stream.readers.lists.pairs import Pair, id_at, pair_rows

_NOTHING = ("", "-", "NA", "NaN", "nan")
_SAMPLE = 20  # rows
_START = MAX_TITLES + _SAMPLE


class Table(NamedTuple):
    delimiter: str
    header: int  # its place among the lines
    labels: list[str]
    symmetric: bool = False  # as far as it was looked at

    @property
    def doubtful(self) -> bool:
        """pandas numbers the rows and columns of two or three edges alike."""
        return self.labels in (["0", "1"], ["0", "1", "2"]) and not self.symmetric


def find_table(lines: Sequence[str], options: ReadOptions, whole: bool) -> Table | None:
    """Return the layout, if the first rows are named as the columns are and hold only numbers."""
    whole, lines = whole and len(lines) <= _START, lines[:_START]
    for table, corner in _layouts(lines, options):
        labels, size = table.labels, len(table.labels)
        if size < 2 or len(set(labels)) < size or not all(labels):
            continue
        # Short rows of numbers, such as 0 1 2, 1 2 3 and 2 3 4, fit by chance.
        if size < 4 and corner != "" and any(map(is_number, labels)):
            continue
        rows = _below(table, lines)
        names = {row[0] for row in rows}
        if not rows or len(names) < len(rows) or not names <= set(labels):
            continue
        if len(rows) < size and (whole or size < 4) and corner != "":
            continue
        # Names that match prove enough, and the reader then points at any bad entry.
        if _are_numbers(rows) or (corner == "" and len(rows) > 1 and not is_number(labels[0])):
            square = [tuple(row[1:]) for row in rows]
            return table._replace(symmetric=square == list(zip(*square, strict=False)))
    return None


def resembles_one(lines: Sequence[str], options: ReadOptions) -> bool:
    """Say whether named rows of numbers stand below an empty corner, as in an incidence matrix."""
    lines = lines[:_START]
    for table, corner in _layouts(lines, options):
        if corner == "" and len(table.labels) > 1 and not names_columns(table.labels):
            rows = _below(table, lines)
            named = not any(is_number(row[0]) or is_date(row[0]) or not row[0] for row in rows)
            if named and _are_numbers(rows) and weight_column(table.labels) is None:
                return True
    return False


def _below(table: Table, lines: Sequence[str]) -> list[list[str]]:
    rows = (filled(split_leniently(line, table.delimiter)) for line in lines[table.header + 1 :])
    return [row for row in rows if row and (not is_remark(row[0]) or row[0] in table.labels)]


def _are_numbers(rows: list[list[str]]) -> bool:
    return all(cell in _NOTHING or is_number(cell) for row in rows for cell in row[1:_START])


def _layouts(lines: Sequence[str], options: ReadOptions) -> Iterator[tuple[Table, str | None]]:
    """Yield each way to split a header, with its corner cell, which R leaves out."""
    for mark in [options.separator] if options.separator else NAMES:
        rows = ((at, filled(split_leniently(line, mark))) for at, line in enumerate(lines))
        wide = ((at, row) for at, row in rows if len(row) > 1 and row[0][:1] not in ("#", "%"))
        if len(first := list(islice(wide, 2))) == 2:
            (at, header), (_, row) = first
            if len(row) > len(header):
                yield Table(mark, at, header), None
            else:
                yield Table(mark, at, header[1:]), header[0]


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    return matrix_rows(lines_of(stream, options.encoding, tally), options, tally)


def matrix_rows(
    lines: Iterator[tuple[int, str]], options: ReadOptions, tally: Tally
) -> Iterator[Rows]:
    cells.refuse_columns(options, "matrix")
    tally.describe("labelled matrix")
    start = list(islice(lines, _START))
    texts = [line for _, line in start]
    table = find_table(texts, options, False) or next(
        (t for t, _ in _layouts(texts, options)), None
    )
    if table is None:
        raise InputError("line 1: expected the names of a matrix's columns, and rows below them")
    header = start[table.header][0]
    place = {id_at(header, label): at for at, label in enumerate(table.labels)}
    if len(place) < len(table.labels):
        raise InputError(f"line {header}: two columns of the matrix have one name")
    rows = _rows(chain(start[table.header + 1 :], lines), table)
    if options.bipartite:
        pairs = [
            Pair(number, name, label, text)
            for number, name, entries in rows
            for label, text in zip(table.labels, entries, strict=False)
            if text not in _NOTHING and text != "0"
        ]
        yield from pair_rows([], pairs, options, tally)
        return
    grid, missing = Grid(options), dict(place)
    for number, name, entries in rows:
        if missing.pop(name, None) is None:
            cause = "names no column; if rows and columns are two kinds, pass --bipartite"
            raise InputError(
                f"line {number}: the row {show(name)} {'is repeated' if name in place else cause}"
            )
        try:
            for j, text in enumerate(entries):
                if text not in _NOTHING:
                    grid.add(number, place[name], j, text)
        except InputError as error:
            raise bad_entry(number, error, tally) from None
    if missing:
        raise InputError(f"line {header}: the column {show(next(iter(missing)))} has no row")
    yield from grid.edges(tally).rows(table.labels, "line")


def _rows(lines: Iterable[tuple[int, str]], table: Table) -> Iterator[tuple[int, str, list[str]]]:
    size, known = len(table.labels), set(table.labels)
    for number, line in lines:
        try:
            fields = filled(split(line, table.delimiter))
        except InputError as error:
            raise InputError(f"line {number}: {error.cause}") from None
        if not fields or (is_remark(fields[0]) and fields[0] not in known):
            continue
        if len(fields) > size + 1:
            raise InputError(f"line {number}: more entries than the {size:,} columns of the matrix")
        yield number, fields[0], fields[1:]
