"""Reading hyperedges, from a file or from Python objects."""

import gzip
import io
import logging
import re
import sys
import zlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from fractions import Fraction
from itertools import repeat, zip_longest
from typing import Any, TypeAlias

from infoflow.engine.errors import InputError, show
from infoflow.stream.numbers import to_fraction
from infoflow.stream.reader import _UNDECODED, MAX_LINE, _release, _split_blanks, _split_commas
from infoflow.stream.updates import check_id

log = logging.getLogger("infoflow")

Hyperedge: TypeAlias = tuple[list[Hashable], Fraction]
_Row: TypeAlias = tuple[str, Any, Any]  # its place, members and weight, unchecked

_WEIGHT = "weight="
_STRAY_WEIGHT = re.compile(rf"(?:\A|\s){_WEIGHT}")
_MISSING = object()


def read_hyperedges(path: str) -> Iterator[Hyperedge]:
    """Read lines of `member member ... [weight=W]`, from standard input for `-`."""
    return _checked(_file_rows(path))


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


def _checked(rows: Iterable[_Row]) -> Iterator[Hyperedge]:
    """Keep the rows that tie nodes together. A lone member is a hypergraph's self-loop."""
    lone = 0
    for place, listed, number in rows:
        try:
            members, weight = distinct_nodes(listed), to_fraction(number, "weight")
        except InputError as error:
            raise InputError(f"{place}: {error.cause}") from None
        if weight < 0:
            raise InputError(f"{place}: negative weight")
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


def _file_rows(path: str) -> Iterator[_Row]:
    """The first line with a separator decides which it is."""
    commas = None
    for number, line in _lines(path):
        fields = _split_commas(number, line) if "," in line else _split_blanks(number, line)
        if "," in line or len(fields) > 1:
            commas = "," in line if commas is None else commas
            if commas != ("," in line):
                raise InputError(f"line {number}: some lines have commas and others only blanks")
        while fields and not fields[-1]:  # spreadsheets pad the short rows
            fields.pop()
        weighted = fields and fields[-1].startswith(_WEIGHT)
        weight = fields.pop().removeprefix(_WEIGHT) if weighted else 1
        if not all(fields) or any(map(_STRAY_WEIGHT.search, fields)):
            raise InputError(
                f"line {number}: expected member member ... [{_WEIGHT}W] with one kind of "
                f"separator, not {show(line.strip())}"
            )
        yield f"line {number}", fields, weight


def _lines(path: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines, without comments and empty ones."""
    try:
        with ExitStack() as stack:
            raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            text = io.TextIOWrapper(data, encoding="utf-8-sig", errors="surrogateescape")
            stack.callback(_release, text)
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 2), ""), 1):
                if len(line) > MAX_LINE + 1:
                    raise InputError(f"line {number}: over the limit of 1 MiB a line")
                if "\0" in line or _UNDECODED.search(line):
                    raise InputError(f"line {number}: not UTF-8 text")
                if line.lstrip()[:1] not in ("", "#", "%"):
                    yield number, line
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {show(path)}: {reason}") from None
