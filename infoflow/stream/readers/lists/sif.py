"""Cytoscape's simple interaction format: a node, a kind of interaction, and other nodes."""

from collections.abc import Iterator
from typing import BinaryIO

from infoflow.engine.base.errors import show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import BLANKS, ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.text import content_of, lines_of
from infoflow.stream.readers.lists.pairs import Pair, id_at, pair_rows


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    cells.refuse_columns(options, "SIF")
    tally.describe("SIF")
    lines = list(content_of(lines_of(stream, options.encoding, tally)))
    # One tab anywhere makes spaces part of the names.
    mark = options.separator or ("\t" if any("\t" in line for _, line in lines) else BLANKS)
    nodes: dict[str, None] = {}
    pairs: dict[tuple[str, str, str], Pair] = {}
    for number, line in lines[bool(options.header) :]:
        fields = list(filter(None, map(str.strip, line.split(None if mark == BLANKS else mark))))
        if len(fields) in (0, 2):
            tally.bad(f"line {number}", f"expected node interaction node ..., not {show(line)}")
            continue
        source = id_at(number, fields[0])
        nodes[source] = None
        for target in fields[2:]:
            if (key := (source, fields[1], target)) in pairs:
                tally.skip("repeated", f"line {number}")
            else:
                pairs[key] = Pair(number, source, target)
    yield from pair_rows(list(nodes), list(pairs.values()), options, tally)
