"""Reading hyperedges, from a file or from Python objects."""

import logging
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import repeat, zip_longest
from typing import Any, TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.numbers import to_fraction
from infoflow.stream.events.updates import check_id
from infoflow.stream.readers.common.decoding import text_blocks
from infoflow.stream.readers.common.opening import open_input
from infoflow.stream.readers.common.options import BLANKS, ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.files.dialect import is_remark
from infoflow.stream.readers.files.fields import filled, split

log = logging.getLogger("infoflow")

Hyperedge: TypeAlias = tuple[list[Hashable], Fraction]
_Row: TypeAlias = tuple[str, Any, Any]  # its place, members and weight, unchecked

_WEIGHT = "weight="
_STRAY_WEIGHT = re.compile(rf"(?:\A|\s){_WEIGHT}")
_SPACED_ID = re.compile(r"\A(?:[^\t]+\t)?[^\t]*?\S +\S")
_MISSING = object()


def read_hyperedges(path: str, options: ReadOptions | None = None) -> Iterator[Hyperedge]:
    """Read lines of `member member ... [weight=W]`, from standard input for `-`."""
    options = options or ReadOptions()
    if options.columns or options.header or options.decimal == ",":
        raise InputError("--hyperedges takes no --columns, --header or decimal comma")
    if options.input_format or options.bipartite:
        raise InputError("--hyperedges takes no --input-format or --bipartite")
    tally = Tally(options.skip_bad_rows)
    yield from _checked(_file_rows(path, options, tally), tally)
    tally.report()


def hyperedges_of(hyperedges: object, weights: object = None) -> Iterator[Hyperedge]:
    """Pair each collection of members with its weight."""
    return _checked(_paired_rows(hyperedges, weights))


def distinct_nodes(nodes: object) -> list[Hashable]:
    """Check a collection of node ids, and drop the repeats."""
    if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        raise InputError(f"expected a collection of nodes, not {show(nodes)}")
    listed = list(nodes)
    for node in listed:
        check_id(node)
    return list(dict.fromkeys(listed))


def _checked(rows: Iterable[_Row], tally: Tally | None = None) -> Iterator[Hyperedge]:
    """Keep the rows that tie nodes together. A lone member is a hypergraph's self-loop."""
    lone = 0
    for place, listed, number in rows:
        try:
            members, weight = distinct_nodes(listed), to_fraction(number, "weight")
            if weight < 0:
                raise InputError("negative weight")
        except InputError as error:
            if tally is None:
                raise InputError(f"{place}: {error.cause}") from None
            tally.bad(place, error.cause)
            continue
        if tally:
            tally.used += 1
        if len(members) < 2:
            lone += 1
        elif weight:
            yield members, weight
    if lone:
        log.warning("skipped %s hyperedge%s of under two members", f"{lone:,}", "s" * (lone > 1))


def _paired_rows(hyperedges: object, weights: object) -> Iterator[_Row]:
    edges = _listing(hyperedges, "hyperedges")
    pairs: Iterable[tuple[Any, Any]] = (
        zip(edges, repeat(1))
        if weights is None
        else zip_longest(edges, _listing(weights, "weights"), fillvalue=_MISSING)
    )
    for index, (members, weight) in enumerate(pairs):
        if members is _MISSING:
            raise InputError(f"more weights than hyperedges, of which there are {index:,}")
        if weight is _MISSING:
            raise InputError(f"hyperedge {index}: no weight; give one for each hyperedge")
        yield f"hyperedge {index}", members, weight


def _listing(value: object, what: str) -> Iterable[Any]:
    # Iterating over a mapping would drop its values without a word.
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"expected a list of {what}, not {show(value)}")
    return value


def _file_rows(path: str, options: ReadOptions, tally: Tally) -> Iterator[_Row]:
    """The first line with a separator decides which it is."""
    delimiter = options.separator
    for number, line in _lines(path, options, tally):
        try:
            mark = options.separator or ("," if "," in line else BLANKS)
            fields = filled(split(line, mark))
            if mark != BLANKS or len(fields) > 1:
                delimiter = delimiter or mark
                if delimiter != mark:
                    raise InputError("some lines have commas and others only blanks")
            if options.separator is None:
                _refuse_other_separators(line, mark)
            members, weight = _members_and_weight(fields, line)
        except InputError as error:
            tally.bad(f"line {number}", error.cause)
        else:
            yield f"line {number}", members, weight


def _refuse_other_separators(line: str, mark: str) -> None:
    if mark == BLANKS and "\t" in line and _SPACED_ID.search(line.strip()):
        raise InputError("both tabs and spaces; pass --delimiter tab or --delimiter space")
    if ";" in line and '"' not in line:
        raise InputError("semicolons may separate the members; say what does with --delimiter")


def _members_and_weight(fields: list[str], line: str) -> tuple[list[str], str]:
    weighted = fields and fields[-1].startswith(_WEIGHT)
    weight = fields.pop().removeprefix(_WEIGHT) if weighted else "1"
    if not all(fields) or any(map(_STRAY_WEIGHT.search, fields)):
        raise InputError(
            f"expected member member ... [{_WEIGHT}W] with one kind of separator, "
            f"not {show(line.strip())}"
        )
    return fields, weight


def _lines(path: str, options: ReadOptions, tally: Tally) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines, without comments and empty ones."""
    with open_input(path, tally) as opened:
        for block in text_blocks(opened.data, options.encoding, tally):
            for number, line in block.lines():
                if not line.strip():
                    tally.skip("empty")
                elif is_remark(line.strip(), options.comments):
                    tally.skip("comment")
                else:
                    yield number, line
