"""Adjacency lists: a node and its neighbours on each line, as `a b c` or `a: b, c`."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from infoflow.engine.base.errors import InputError
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import BLANKS, ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.text import lines_of
from infoflow.stream.readers.files.dialect import is_remark
from infoflow.stream.readers.files.fields import split
from infoflow.stream.readers.lists.pairs import Pair, each_once, id_at, pair_rows

_COLON = re.compile(r"[^:]++:(?:\s|\Z)")
_ATTRIBUTES = re.compile(r"\s\{['}]")


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    cells.refuse_columns(options, "adjacency list")
    text = ((n, line.strip()) for n, line in lines_of(stream, options.encoding, tally))
    lines = [(n, line) for n, line in text if line and not is_remark(line, options.comments)]
    del lines[: bool(options.header)]
    colons = all(_COLON.match(line) for _, line in lines)
    mark = options.separator or _delimiter([line for _, line in lines], colons)
    tally.describe("adjacency list")
    nodes: dict[str, None] = {}
    pairs: list[Pair] = []
    for number, line in lines:
        if _ATTRIBUTES.search(line):
            cause = "a multiline adjacency list is not read; write an edge list or GraphML"
            raise InputError(f"line {number}: {cause}")
        try:
            fields = split(line.replace(":", mark, 1) if colons else line, mark)
        except InputError as error:
            tally.bad(f"line {number}", error.cause)
            continue
        if any(fields):
            nodes[source := id_at(number, fields[0])] = None
            pairs += [Pair(number, source, target) for target in fields[1:] if target]
    kept, _ = each_once(pairs)
    tally.skip("listed by both ends", count=len(pairs) - len(kept))
    yield from pair_rows(list(nodes), kept, options, tally)


def _delimiter(lines: list[str], colons: bool) -> str:
    """A comma or semicolon separates only where blanks do not, since names may hold one."""
    if any("\t" in line for line in lines):
        return "\t"
    for mark in ",;":
        rests = (line.partition(":")[2].strip() if colons else line for line in lines)
        if any(mark in line for line in lines) and not any(
            " " in rest.replace(f"{mark} ", "") for rest in rests
        ):
            return mark
    return BLANKS
