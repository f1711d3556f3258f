"""Reading JSON Lines: an object or an array for each edge."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.columns import (
    ROLES,
    Columns,
    named_ends,
    plain,
    told_columns,
    told_roles,
)
from infoflow.stream.readers.common.decoding import Block
from infoflow.stream.readers.common.layout import USUAL, bare_columns, headed_columns
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.sides import notice_two_kinds
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import Times
from infoflow.stream.readers.common.weights import GuessError, Weights
from infoflow.stream.readers.files.cells import Cells, Converter, Fault
from infoflow.stream.readers.files.dialect import is_remark
from infoflow.stream.readers.files.shapes import Shape, shape_of

_START = re.compile(r'\{\s*("[^"]*"\s*:|\Z)|\[\s*([\[{]|\Z)|\[\s*["\d-][^\]]*,.*\],?\Z|\[".*\],?\Z')
_SURROGATE = re.compile("[\ud800-\udfff]")
_DOCUMENT = (
    "this is one JSON document; JSON is read as one edge a line, or as nodes and links with "
    "nothing around them. Remove any comment or fence, or convert it, as with jq -c '.[]'"
)
_MAX_KEY_SETS = 1024
_WORTHWHILE = 32  # lines of a block
_TRIES = 4  # lines of which to make a pattern


class _Decimal(str):
    """A JSON number that is no integer, as it was written."""


_decode = json.JSONDecoder(parse_float=_Decimal, parse_int=str, parse_constant=_Decimal).decode


def _is_content(line: str) -> bool:
    return bool(line) and not is_remark(line) and not line.startswith("//")


def is_json(block: Block) -> bool | None:
    """Judge by the first line that is no comment. None if there is none."""
    line = next(filter(_is_content, (line.strip() for _, line in block.lines())), None)
    if line is None:
        return None
    if (
        line.startswith("[")
        and re.search(r"\][ \t,;]+[\[\w]", line)
        and not re.match(r"\[\s*[\[{]", line)
    ):
        return False  # ids in brackets
    return bool(_START.match(line))


def read_json_lines(
    blocks: Iterator[Block], options: ReadOptions, times: bool, tally: Tally
) -> Iterator[Rows]:
    tally.describe("JSON Lines")
    converter = Converter(Weights(options.decimal, ".", tally), Times(options, tally, False), tally)
    mapper = _Mapper(options, times, tally)
    for block in blocks:
        faults: list[Fault] = []
        lines, (sources, targets, weights, moments) = _cut(block, mapper, faults, tally)
        given = weights if mapper.weighted else None
        yield converter.rows(
            Cells(lines, sources, targets, given, moments if times else None), faults
        )


def _cut(
    block: Block, mapper: "_Mapper", faults: list[Fault], tally: Tally
) -> tuple[Sequence[int], list[list[str]]]:
    """Return the numbers of the lines that hold an edge, and their four columns."""
    shape = _shape(block, mapper)
    if shape is None:
        rows = _one_by_one(block.lines(), mapper, faults, tally)
        return list(rows), [[row[at] for row in rows.values()] for at in range(4)]
    mapper.weighted |= shape.groups[2] is not None
    columns, others = shape.cut(block.text)
    lines = range(block.first, block.first + len(columns[0]))
    rows = _one_by_one(((lines[at], line) for at, line in others), mapper, faults, tally)
    for number, row in rows.items():
        for column, cell in zip(columns, row, strict=True):
            column[number - block.first] = cell
    if len(rows) == len(others):
        return lines, columns
    sources = columns[0]  # empty where a line holds no edge
    return list(compress(lines, sources)), [list(compress(column, sources)) for column in columns]


def _shape(block: Block, mapper: "_Mapper") -> Shape | None:
    *lines, _ = block.text.split("\n", _WORTHWHILE)
    if len(lines) < _WORTHWHILE:
        return None
    return next(filter(None, (shape_of(line, mapper.known) for line in lines[:_TRIES])), None)


def _one_by_one(
    lines: Iterable[tuple[int, str]], mapper: "_Mapper", faults: list[Fault], tally: Tally
) -> dict[int, list[str]]:
    values = list(_values(lines, faults, tally))
    mapper.study(values)
    rows = {}
    for number, value in values:
        try:
            rows[number] = mapper.cells(value)
        except GuessError as error:
            raise InputError(f"line {number}: {error.cause}") from None
        except InputError as error:
            faults.append(Fault(number, error.cause))
    return rows


def _values(
    lines: Iterable[tuple[int, str]], faults: list[Fault], tally: Tally
) -> Iterator[tuple[int, Any]]:
    """An array with an edge on each line is read too, by leaving out its brackets and commas."""
    for number, text in lines:
        line = text.strip()
        if not _is_content(line):
            tally.skip("comment" if line else "empty")
        elif line == "{":
            raise InputError(f"line {number}: {_DOCUMENT}")
        elif line not in ("[", "]"):
            try:
                yield number, _decode(line.removesuffix(","))
            except (ValueError, RecursionError) as error:
                cause = getattr(error, "msg", "it is nested too deeply")
                faults.append(Fault(number, f"malformed JSON: {cause}"))


def _flat(value: dict[str, Any]) -> dict[str, Any]:
    """Name the keys of inner objects as `outer.inner`."""
    if dict not in map(type, value.values()):
        return value
    inner = {
        f"{key}.{name}": item
        for key, outer in value.items()
        if isinstance(outer, dict)
        for name, item in outer.items()
    }
    return value | inner


class _Mapper:
    """Finds the source, target, weight and time of each value."""

    def __init__(self, options: ReadOptions, times: bool, tally: Tally) -> None:
        self._told, self._times, self._tally = options.columns, times, tally
        self._sides_told = options.bipartite is not None
        self._by_keys: dict[tuple[str, ...], Columns] = {}
        self._by_place: Columns | None = None
        self.weighted = False

    def study(self, values: list[tuple[int, Any]]) -> None:
        """Map arrays by the first ones. A header among them is taken out."""
        arrays = [(number, value) for number, value in values if isinstance(value, list)]
        if self._by_place or not arrays:
            return
        number, first = arrays[0]
        rows = [[item if isinstance(item, str) else "" for item in value] for _, value in arrays]
        try:
            if any(isinstance(item, list | dict) for item in first[:2]):
                raise InputError(_DOCUMENT)
            if {"source", "target"} <= set(map(plain, rows[0])):
                self._by_place = headed_columns(rows[0], rows[1:], self._told)
                values.remove(arrays[0])
            else:
                self._by_place = told_columns(self._told) if self._told else bare_columns(rows)
        except InputError as error:
            raise InputError(f"line {number}: {error.cause}") from None
        shown = Columns(*range(min(max(len(first), 2), 4))) if self._by_place == USUAL else None
        self._tally.describe((shown or self._by_place).describe())

    def known(self, value: Any) -> list[Any] | None:
        """Return the four items, if values of this form have been mapped already."""
        if isinstance(value, dict):
            value = _flat(value)
            columns = self._by_keys.get(tuple(value))
            return columns and self._pick(list(value.values()), columns)
        if isinstance(value, list) and self._by_place:
            return self._pick(value, self._by_place)
        return None

    def _pick(self, items: list[Any], columns: Columns) -> list[Any]:
        u, v, w, t = (None if at is None or at >= len(items) else items[at] for at in columns)
        return [u, v, w, t if self._times else None]

    def cells(self, value: Any) -> list[str]:
        if isinstance(value, dict):
            if value.get("op", "add") != "add":
                raise GuessError(f"op {show(value['op'])} is not read from files; a row adds")
            value = _flat(value)
            items = list(value.values())
            columns = self._by_keys.get(tuple(value)) or self._map(value)
        elif isinstance(value, list) and self._by_place:
            items, columns = value, self._by_place
        else:
            raise InputError(f"expected a JSON object or array, not {show(value)}")
        u, v, w, t = self._pick(items, columns)
        self.weighted |= w is not None
        return [_id(u, "source"), _id(v, "target"), _text(w, "weight"), _text(t, "time")]

    def _map(self, value: dict[str, Any]) -> Columns:
        names = list(value)
        row = [item if isinstance(item, str) else "" for item in value.values()]
        try:
            if any(isinstance(value.get(key), list) for key in ("links", "edges")):
                raise GuessError(_DOCUMENT)
            if self._by_keys and self._told is None and named_ends(names) is None:
                known = ({keys[at] for at in ends[:2]} for keys, ends in self._by_keys.items())
                if not any(pair <= set(names) for pair in known):
                    raise LookupError
            columns = headed_columns(names, [row], self._told_for(names))
        except LookupError:
            raise InputError(f"no source and target among the keys {show(names)}") from None
        except InputError as error:
            raise GuessError(error.cause) from None
        if not self._by_keys:
            self._tally.describe(columns.describe(names))
            if not self._sides_told:
                notice_two_kinds(names, columns)
        if len(self._by_keys) < _MAX_KEY_SETS:
            self._by_keys[tuple(names)] = columns
        return columns

    def _told_for(self, names: list[str]) -> dict[str, str | int] | None:
        """After the first object, a key that --columns names may be left out."""
        if self._told is None:
            return None
        roles = told_roles(self._told)
        if any(isinstance(key, int) for key in roles.values()):
            raise InputError("the keys of an object have no order; pass --columns source=KEY,...")
        if not self._by_keys:
            return roles
        keys = set(map(plain, names))
        if any(plain(str(roles[role])) not in keys for role in ROLES[:2] if role in roles):
            raise LookupError
        return {role: key for role, key in roles.items() if plain(str(key)) in keys}


def _id(value: object, role: str) -> str:
    if value is None or value == "":
        raise InputError(f"the {role} is missing")
    if type(value) is not str:
        raise InputError(f"the {role} {show(value)} is neither text nor an integer")
    if not value.isascii() and _SURROGATE.search(value):
        raise InputError(f"the {role} {show(value)} is not valid Unicode")
    return value


def _text(value: object, role: str) -> str:
    if value is not None and not isinstance(value, str):
        raise InputError(f"{role} {show(value)} is not a number")
    return (value or "").strip()
