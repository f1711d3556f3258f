"""METIS: the counts, then line k with the neighbours of node k. Both ends list each edge."""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.text import lines_of
from infoflow.stream.readers.lists.pairs import Pair, each_once, numbered, pair_rows

_HEADER = re.compile(r"(\d{1,18}) (\d{1,18})(?: ([01]{1,3})(?: (\d{1,6}))?)?", re.ASCII)


class Layout(NamedTuple):
    nodes: int
    edges: int
    own: int  # fields at the start of a line, for the node's size and weights
    weighted: bool

    def pairs(self, line: int, node: int, fields: list[str]) -> list[Pair]:
        rest, step = fields[self.own :], 1 + self.weighted
        if len(fields) < self.own or len(rest) % step:
            raise InputError(f"a weight is missing in {show(' '.join(fields))}")
        weights = rest[1::2] if self.weighted else [""] * len(rest)
        ends = zip(rest[::step], weights, strict=True)
        return [Pair(line, str(node), numbered(end, self.nodes), w) for end, w in ends]


def layout_of(fields: list[str]) -> Layout | None:
    if not (header := _HEADER.fullmatch(" ".join(fields))):
        return None
    sized, heavy, weighted = (digit == "1" for digit in (header[3] or "").zfill(3))
    own = sized + heavy * (int(header[4] or 0) or 1)
    return Layout(int(header[1]), int(header[2]), own, weighted)


def fits(layout: Layout, lines: list[list[str]], whole: bool) -> tuple[bool, bool]:
    """Say whether the first lines keep the rules, and whether both ends list some edge."""
    if any(lines[layout.nodes :]):
        return False, False
    try:
        numbers = enumerate(lines[: layout.nodes], 1)
        pairs = [pair for k, fields in numbers for pair in layout.pairs(k, k, fields)]
    except InputError:
        return False, False
    kept, lone = each_once(pairs)
    if whole:
        sound = not lone and len(kept) == layout.edges
    else:
        sound = all(int(pair.target) > len(lines) for pair in lone)
    return sound, len(kept) < len(pairs)


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    cells.refuse_columns(options, "METIS")
    tally.describe("METIS")
    text = lines_of(stream, options.encoding, tally)
    lines = ((n, line.split()) for n, line in text if not line.lstrip().startswith("%"))
    header, first = next(((n, fields) for n, fields in lines if fields), (1, []))
    if (layout := layout_of(first)) is None:
        found = show(" ".join(first))
        raise InputError(f"line {header}: expected METIS's nodes edges [fmt [ncon]], not {found}")
    pairs: list[Pair] = []
    node = 0
    for node, (number, fields) in enumerate(lines, 1):  # an empty line is a node without edges
        try:
            if node <= layout.nodes:
                pairs += layout.pairs(number, node, fields)
            elif fields:
                raise InputError(f"more lines than the {layout.nodes:,} nodes declared")
        except InputError as error:
            raise InputError(f"line {number}: {error.cause}, in a METIS file") from None
    cells.check_size(header, layout.nodes, node)
    kept, lone = each_once(pairs)
    if lone:
        line, u, v, weight = min(lone)
        alike = " with that weight" * bool(weight)
        raise InputError(f"line {line}: node {u} lists {v}, but {v} does not list {u}{alike}")
    if len(kept) != layout.edges:
        counts = f"{layout.edges:,} edges are declared, but {len(kept):,} follow"
        raise InputError(f"line {header}: {counts}, in a METIS file")
    yield from pair_rows([str(k) for k in range(1, layout.nodes + 1)], kept, options, tally)
