"""Pajek networks. All sections of edges and arcs add up."""

import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.matrix import Entries
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.weights import Weights
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.grid import Grid, bad_entry
from infoflow.stream.readers.documents.text import content_of, lines_of

_FIELD = re.compile(r'"(.*?)"(?!\S)|(\S+)')
# A label may hold quotes. It ends before coordinates, or where the quotes that follow are in pairs.
_LABEL = re.compile(
    r'\S+\s+"(?:([^"]*+)"(?=\s+-?[\d.]+\s+-?[\d.]+(?:\s|\Z))'
    r'|(.*?)"(?=(?:\s++(?:"[^"]*+"|[^\s"]++))*+\Z))'
)
_LONGEST = 4096  # of a line that is searched for such a label
_RELATION = re.compile(r"\A\d+:\s*(?=\S)")
_DRAWING = re.compile(r"[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hak][12]|\[.*|%.*", re.IGNORECASE)
_NOT_NETWORKS = ("partition", "vector", "permutation", "cluster", "hierarchy")


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    cells.refuse_columns(options, "Pajek")
    tally.describe("Pajek")
    network = _Network(options, tally)
    for number, line in content_of(lines_of(stream, options.encoding, tally)):
        if line[0] == "*":
            network.begin(number, line)
        else:
            network.take(number, line)
    yield from network.rows()


def _fields(line: str) -> list[str]:
    return [a or b for a, b in _FIELD.findall(line)] if '"' in line else line.split()


def _key(field: str) -> str:
    number = cells.count_of(field)
    return field if number is None else str(number)


class _Network:
    def __init__(self, options: ReadOptions, tally: Tally) -> None:
        self._options, self._tally = options, tally
        self.take: Callable[[int, str], None] = self._stray
        self._header = self._size = self._first_mode = 0
        self._aside = False  # in a project's partition or vector, which has vertices of its own
        self._labels: dict[str, str | None] = {}
        self._edges: list[tuple[int, str, str, str]] = []
        self._grid: Grid | None = None
        self._matrices: list[Entries] = []
        self._filled = self._mentions = self._section = 0

    def begin(self, number: int, line: str) -> None:
        self._end_matrix()
        word, *rest = line[1:].partition("%")[0].lower().split() or [""]
        sections = {
            **dict.fromkeys(("edges", "arcs"), self._edge),
            **dict.fromkeys(("edgeslist", "arcslist"), self._neighbours),
            "matrix": self._matrix_row,
        }
        if word in _NOT_NETWORKS or (word == "vertices" and self._aside):
            self._aside, self.take = True, lambda number, line: None
        elif word in ("network", "vertices") and self._header:
            raise InputError(f"line {number}: a second network; keep one in a file")
        elif word == "network":
            self._aside, self.take = False, self._stray
        elif word == "vertices":
            self._begin_vertices(number, rest)
        elif word in sections and self._header:
            self.take, self._section = sections[word], number
            self._grid, self._filled = Grid(self._options) if word == "matrix" else None, 0
        else:
            raise InputError(f"line {number}: the section {show(line)} is not understood here")

    def _begin_vertices(self, number: int, words: list[str]) -> None:
        size, first_mode = (cells.count_of(word) for word in [*(words or [""]), "0"][:2])
        if size is None or first_mode is None or first_mode > size:
            raise InputError(f"line {number}: expected the number of vertices after *vertices")
        self._header, self._size, self._first_mode = number, size, first_mode
        self.take = self._vertex

    def _stray(self, number: int, line: str) -> None:
        raise InputError(f"line {number}: expected *vertices, not {show(line)}")

    def _vertex(self, number: int, line: str) -> None:
        first, label, *_ = *_fields(line), ""
        if len(line) <= _LONGEST and (quoted := _LABEL.match(line)):
            label = quoted[1] or quoted[2] or ""
        vertex = _key(first)
        if cells.count_of(vertex) is None:
            raise InputError(f"line {number}: expected a vertex's number, not {show(line)}")
        if vertex in self._labels:
            raise InputError(f"line {number}: vertex {vertex} is listed twice; is *edges missing?")
        if len(self._labels) == self._size:
            raise InputError(f"line {number}: more vertices than the {self._size:,} declared")
        self._labels[vertex] = label.replace("&#34;", '"').replace('\\"', '"')

    def _edge(self, number: int, line: str) -> None:
        fields = _fields(_RELATION.sub("", line))
        if len(fields) < 2:
            self._tally.bad(f"line {number}", f"expected two vertices, not {show(line)}")
            return
        weighted = len(fields) > 2 and not _DRAWING.fullmatch(fields[2])
        self._edges.append((number, fields[0], fields[1], fields[2] if weighted else ""))

    def _neighbours(self, number: int, line: str) -> None:
        source, *targets = _fields(_RELATION.sub("", line))
        self._edges += [(number, source, target, "") for target in targets]

    def _shape(self) -> tuple[int, int]:
        """A two-mode matrix has a row for each vertex of one mode, a column for the other's."""
        return self._first_mode or self._size, self._size - self._first_mode

    def _matrix_row(self, number: int, line: str) -> None:
        assert self._grid
        height, width = self._shape()
        for text in line.split():
            if self._filled == height * width:
                raise InputError(f"line {number}: more entries than {height:,} by {width:,}")
            i, j = divmod(self._filled, width)
            self._filled += 1
            try:
                self._grid.add(number, i, j + self._first_mode, text)
            except InputError as error:
                raise bad_entry(number, error, self._tally) from None

    def _end_matrix(self) -> None:
        if self._grid is None:
            return
        height, width = self._shape()
        if self._filled < height * width:
            raise InputError(f"line {self._section}: fewer entries than {height:,} by {width:,}")
        self._matrices.append(self._grid.edges(self._tally))
        self._grid, self._mentions = None, self._size

    def _names(self) -> dict[str, str]:
        """Vertices count from 1, unless all are listed: then their numbers may be any."""
        labels = self._labels
        cells.check_size(
            self._header, self._size, self._mentions + len(labels) + 2 * len(self._edges)
        )
        if all(1 <= int(vertex) <= self._size for vertex in labels):
            labels = dict.fromkeys(map(str, range(1, self._size + 1))) | labels
        elif len(labels) < self._size:
            raise InputError(f"line {self._header}: vertices must be from 1 to {self._size:,}")
        return cells.labelled(labels, self._tally)

    def rows(self) -> Iterator[Rows]:
        self._end_matrix()
        if not self._header:
            raise InputError("the Pajek file has no *vertices")
        names = self._names()
        nodes, known = list(names.values()), set(names.values())

        def name(field: str) -> str:
            if (found := names.get(_key(field))) is not None:
                return found
            if field in known and not field.isdigit():  # some writers give the label
                return field
            raise InputError(f"vertex {show(field)} is not among the {self._size:,} declared")

        yield cells.declare(nodes)
        for matrix in self._matrices:
            yield from matrix.rows(nodes, "line")
        if self._edges:
            lines, sources, targets, texts = zip(*self._edges, strict=True)
            weights = cells.studied(texts, Weights(self._options.decimal, ".", self._tally))
            yield from cells.in_runs(
                lines, [(sources, name), (targets, name), weights], self._tally
            )
