"""Edges gathered as text, line by line."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.weights import Weights
from infoflow.stream.readers.documents import cells


class Pair(NamedTuple):
    line: int
    source: str
    target: str
    weight: str = ""


def pair_rows(
    nodes: Sequence[str],
    pairs: Sequence[Pair],
    options: ReadOptions,
    tally: Tally,
    name: Callable[[str], str] = cells.id_of,
) -> Iterator[Rows]:
    yield cells.declare(nodes)
    if pairs:
        lines, sources, targets, texts = zip(*pairs, strict=True)
        weights = cells.studied(texts, Weights(options.decimal, ".", tally))
        yield from cells.in_runs(lines, [(sources, name), (targets, name), weights], tally)


def each_once(pairs: Sequence[Pair]) -> tuple[list[Pair], list[Pair]]:
    """Drop the second mention of an edge that both ends list. Also return those that one lists."""
    kept = []
    waiting: dict[tuple[str, str, str], list[Pair]] = {}
    for pair in pairs:
        _, u, v, weight = pair
        if u != v and (mirrors := waiting.get((v, u, weight))):
            mirrors.pop()
        else:
            kept.append(pair)
            waiting.setdefault((u, v, weight), []).append(pair)
    return kept, [pair for left in waiting.values() for pair in left if pair.source != pair.target]


def numbered(text: str, size: int) -> str:
    if not 1 <= (number := cells.count_of(text) or 0) <= size:
        raise InputError(f"node {show(text)} is not a number from 1 to {size:,}")
    return str(number)


def id_at(line: int, text: str) -> str:
    try:
        return cells.id_of(text)
    except InputError as error:
        raise InputError(f"line {line}: {error.cause}") from None
