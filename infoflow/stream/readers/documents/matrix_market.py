"""Matrix Market. Nodes are the row numbers, from 1."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.matrix import Entries, edges_of
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents.cells import check_size, count_of, refuse_columns
from infoflow.stream.readers.documents.grid import Grid, bad_entry
from infoflow.stream.readers.documents.text import content_of, lines_of

_BANNER = re.compile(
    r"%+ ?matrixmarket\s+matrix\s+(coordinate|array)\s+"
    r"(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|hermitian)\b"
)
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+\Z)")


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    refuse_columns(options, "Matrix Market")
    tally.describe("Matrix Market")
    lines = lines_of(stream, options.encoding, tally)
    number, first = next(((n, line.strip()) for n, line in lines if line.strip()), (1, ""))
    banner = _BANNER.match(first.lower())
    if not banner:
        raise InputError(
            f"line {number}: expected a real, integer or pattern matrix that is general or "
            f"symmetric, not {show(' '.join(first.split()[1:]))}"
        )
    sparse, pattern, full = (
        banner[1] == "coordinate",
        banner[2] == "pattern",
        banner[3] == "general",
    )
    body = content_of(lines)
    header, size, promised = _size(*next(body, (number, "")), sparse, full)
    grid, found = Grid(options), 0
    positions = ((i, j) for j in range(size) for i in range(0 if full else j, size))
    for found, (number, line) in enumerate(body, 1):
        if found > promised:
            raise InputError(f"line {number}: more entries than the {promised:,} of line {header}")
        try:
            i, j, text = _entry(line, size, pattern) if sparse else (*next(positions), line)
            grid.add(number, i, j, _FORTRAN.sub("e", text) if "d" in text.lower() else text)
        except InputError as error:
            if full:
                raise bad_entry(number, error, tally) from None
            tally.bad(f"line {number}", error.cause)
    if found < promised:
        raise InputError(f"line {header}: {promised:,} entries are declared, but {found:,} follow")
    edges = grid.edges(tally) if full else _one_triangle(grid.entries(), tally)
    yield from edges.rows([str(k) for k in range(1, size + 1)], "line")


def _size(number: int, line: str, sparse: bool, full: bool) -> tuple[int, int, int]:
    """Return the line's number, and how many nodes and entries it declares."""
    counts = [count for field in line.split() if (count := count_of(field)) is not None]
    if not len(counts) == len(line.split()) == 2 + sparse:
        raise InputError(f"line {number}: expected the size of the matrix, not {show(line)}")
    size = counts[0]
    if size != counts[1]:
        raise InputError(f"line {number}: the matrix must be square, not {size:,} by {counts[1]:,}")
    entries = counts[2] if sparse else size * size if full else size * (size + 1) // 2
    check_size(number, size, 2 * entries)
    return number, size, entries


def _entry(line: str, size: int, pattern: bool) -> tuple[int, int, str]:
    fields = line.split()
    if len(fields) != 3 - pattern:
        layout = "row column, as the matrix is a pattern" if pattern else "row column value"
        raise InputError(f"expected {layout}, not {show(line)}")
    i, j = count_of(fields[0]), count_of(fields[1])
    if not i or not j or i > size or j > size:
        raise InputError(f"row and column must be from 1 to {size:,}, not {show(line)}")
    return i - 1, j - 1, "1" if pattern else fields[2]


def _one_triangle(entries: Entries, tally: Tally) -> Entries:
    """A symmetric matrix should list each pair once, but some writers list both triangles."""
    tally.describe("symmetric, each pair once")
    i, j = entries.i, entries.j
    twice = (i < j) & np.isin(j << 32 | i, (i << 32 | j)[i > j])
    if not twice.any():
        return entries
    edges, symmetric = edges_of(entries)
    if not symmetric:
        raise InputError(
            f"line {entries.lines[twice.argmax()]}: the matrix is declared symmetric, but lists "
            "two triangles that differ; declare it general to add them"
        )
    return edges
