"""From the text of edges to rows, for all kinds of document."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.events.updates import check_id
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import Times
from infoflow.stream.readers.common.weights import GuessError, Weights
from infoflow.stream.readers.files.cells import only

log = logging.getLogger("infoflow")

Column: TypeAlias = tuple[Sequence[Any], Callable[[Any], Any]]
"""Cells, and what converts one."""

SAMPLE = 1000
RUN = 1 << 16
MAX_UNLISTED = 10**6
"""Nodes that a header may claim beyond those that the file is long enough to mention."""


def studied(texts: Sequence[str], reader: Weights | Times) -> Column:
    reader.study(dict.fromkeys(texts))
    return texts, reader.read


def id_of(text: str | None) -> str:
    if not text:
        raise InputError("node id is missing")
    check_id(text)
    return text


def count_of(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


def check_size(line: int, claimed: int, mentions: int) -> None:
    """Keep memory in proportion to the file, whatever its header says."""
    if claimed > min(mentions + MAX_UNLISTED, 2**31 - 1):
        raise InputError(
            f"line {line}: {claimed:,} nodes are declared, which is over the limit of "
            f"{MAX_UNLISTED:,} nodes that a file never mentions"
        )


def refuse_columns(options: ReadOptions, kind: str) -> None:
    if options.columns is not None:
        raise InputError(f"--columns does not apply to the {kind} format")


def declare(names: Sequence[str]) -> Rows:
    return Rows([], [], [], None, Places("line", []), names)


def labelled(labels: Mapping[str, str | None], tally: Tally) -> dict[str, str]:
    """Name each node by its label, or all by their ids if labels would make one node of two."""
    names = {node: label or node for node, label in labels.items()}
    first: dict[str, str] = {}
    for node, name in names.items():
        try:
            check_id(name)
            if first.setdefault(name, node) != node:
                raise InputError(f"{show(name)} labels both {show(first[name])} and {show(node)}")
        except InputError as error:
            log.warning("nodes are named by their ids, not their labels: %s", error.cause)
            return {node: node for node in labels}
    if any(node != name for node, name in names.items()):
        tally.describe("nodes named by their labels")
    return names


def converted(places: Places, columns: Sequence[Column], tally: Tally) -> Rows:
    """Convert sources, targets, weights and perhaps times. Bad edges go to the tally.

    They are dropped one by one, since a line may hold several.
    """
    results: list[Any] = []
    bad: dict[int, str] = {}
    for cells, convert in columns:
        values, causes = dict.fromkeys(cells), {}
        for cell in values:
            try:
                values[cell] = convert(cell)
            except GuessError as error:
                raise places.blame(cells.index(cell), error.cause) from None
            except InputError as error:
                causes[cell] = error.cause
        if causes:
            bad = {k: causes[cell] for k, cell in enumerate(cells) if cell in causes} | bad
        results.append(list(map(values.__getitem__, cells)))
    for k in sorted(bad):
        tally.bad(f"{places.noun} {places.numbers[k]}", bad[k])
    sources, targets, weights, *times = results
    rows = Rows(sources, targets, weights, times[0] if times else None, places)
    return only(rows, [k not in bad for k in range(len(rows))]) if bad else rows


def in_runs(
    lines: Sequence[int], columns: Sequence[Column], tally: Tally, noun: str = "line"
) -> Iterator[Rows]:
    for start in range(0, len(lines), RUN):
        run = slice(start, start + RUN)
        parts = [(cells[run], convert) for cells, convert in columns]
        yield converted(Places(noun, lines[run]), parts, tally)
