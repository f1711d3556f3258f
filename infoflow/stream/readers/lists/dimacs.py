"""DIMACS: a line `p problem nodes edges`, then edges (`e`) or arcs (`a`)."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.text import content_of, lines_of
from infoflow.stream.readers.lists.pairs import Pair, each_once, numbered, pair_rows

_BARE = ("tw", "td", "cep", "ds")  # the PACE challenges leave the `e` out
_GRAPHS = ("edge", "edges", "col", "clq", "sp", "max", "asn", "mat", *_BARE)
PROBLEMS = (*_GRAPHS, "min", "cnf")


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    cells.refuse_columns(options, "DIMACS")
    tally.describe("DIMACS")
    content = content_of(lines_of(stream, options.encoding, tally))
    lines = ((n, fields) for n, line in content if (fields := line.split())[0] != "c")
    header, first = next(lines, (1, []))
    problem, size, promised = _problem(header, first)
    found: dict[str, list[Pair]] = {"e": [], "a": []}
    count = 0
    for number, fields in lines:
        kind, *rest = ["e", *fields] if problem in _BARE else fields
        if kind in ("n", "v", "d", "x"):  # about nodes and drawings
            continue
        count += 1
        if kind in found and len(rest) in (2, 3):
            found[kind].append(Pair(number, *rest))
        else:
            cause = f"expected e or a, two nodes and perhaps a weight, not {show(' '.join(fields))}"
            tally.bad(f"line {number}", cause)
    edges, _ = each_once(found["e"])
    # Writers differ on whether an edge counts for each of its ends.
    if promised not in (count, len(edges) or count, 2 * len(edges) or count):
        raise InputError(f"line {header}: {promised:,} edges are declared, but {count:,} follow")
    cells.check_size(header, size, 2 * count)
    tally.skip("listed by both ends", count=len(found["e"]) - len(edges))
    nodes = [str(k) for k in range(1, size + 1)]
    yield from pair_rows(nodes, edges + found["a"], options, tally, partial(numbered, size=size))


def _problem(number: int, fields: list[str]) -> tuple[str, int, int]:
    if len(fields) == 4 and fields[0] == "p":
        problem, size, edges = fields[1].lower(), *map(cells.count_of, fields[2:])
        if problem not in _GRAPHS:
            cause = f"the DIMACS problem {show(problem)} is not a graph with one weight an edge"
            raise InputError(f"line {number}: {cause}")
        if size is not None and edges is not None:
            return problem, size, edges
    raise InputError(f"line {number}: expected p edge NODES EDGES, not {show(' '.join(fields))}")
