"""From the text of edges to rows, for all kinds of document."""

import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import Any

from infoflow.engine.errors import InputError, show
from infoflow.stream.files.options import ReadOptions
from infoflow.stream.files.tally import Tally
from infoflow.stream.numbers import Ratio, parse_decimal
from infoflow.stream.rows import Places, Rows
from infoflow.stream.updates import check_id

log = logging.getLogger("infoflow")

RUN = 1 << 16
MAX_UNLISTED = 10**6
"""Nodes that a header may claim beyond those that the file has room to mention."""


def weight_of(text: str | None, options: ReadOptions) -> Ratio:
    if not text:
        return 1, 1
    if options.decimal == "," and "." not in text:
        text = text.replace(",", ".")
    try:
        return parse_decimal(text, "weight")
    except InputError as error:
        hint = "; for decimal commas pass --decimal ," if "," in text else ""
        raise InputError(error.cause + hint) from None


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
        raise InputError(f"--columns does not apply to a {kind} file")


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


def converted(
    places: Places, columns: Sequence[tuple[Sequence[Any], Callable[[Any], Any]]], tally: Tally
) -> Rows:
    """Convert sources, targets, weights and perhaps times. Bad rows go to the tally."""
    results, bad = [], dict[int, str]()
    for cells, convert in columns:
        values, causes = dict.fromkeys(cells), {}
        for cell in values:
            try:
                values[cell] = convert(cell)
            except InputError as error:
                causes[cell] = error.cause
        if causes:
            bad = {k: causes[cell] for k, cell in enumerate(cells) if cell in causes} | bad
        results.append(list(map(values.__getitem__, cells)))
    if bad:
        for k in sorted(bad):
            tally.bad(f"{places.noun} {places.numbers[k]}", bad[k])
        good = [k not in bad for k in range(len(places.numbers))]
        results = [list(compress(result, good)) for result in results]
        places = Places(places.noun, list(compress(places.numbers, good)))
    read: list[Any] = [*results, None]
    return Rows(read[0], read[1], read[2], read[3], places)
