"""GML: nested lists of keys and values."""

import re
from collections.abc import Iterator
from html.entities import name2codepoint
from typing import BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.decoding import MAX_LINE
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.attributed import Edge, edge_rows
from infoflow.stream.readers.documents.text import lines_of

MAX_DEPTH = 1000
_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(?:#(\d{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w+));", re.ASCII)
_NAMED = name2codepoint | {"apos": ord("'")}
_SEVERAL = "[several values]"


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    tally.describe("GML")
    nodes: dict[str, dict[str, str]] = {}
    edges = []
    for line, kind, data in _records(_tokens(lines_of(stream, options.encoding, tally))):
        if kind == "edge":
            data.pop("directed", None)  # a number, but never the weight
            edges.append(Edge(line, data.pop("source", None), data.pop("target", None), data))
        elif kind == "node":
            try:
                node = cells.id_of(data.get("id"))
            except InputError as error:
                raise InputError(f"line {line}: {error.cause}") from None
            if nodes.setdefault(node, data) is not data:
                raise InputError(f"line {line}: a second node with the id {show(node)}")
    key = "label" if any(data.get("label") for data in nodes.values()) else "name"
    labels = {node: data.get(key) for node, data in nodes.items()}
    names = cells.labelled({n: None if x == _SEVERAL else x for n, x in labels.items()}, tally)
    yield from edge_rows(edges, names, {}, options, times, tally)


def _tokens(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Yield all but comments. A string keeps its quotes, and may span lines."""
    for number, line in lines:
        tokens = _TOKEN.findall(line)
        while tokens and tokens[-1][0] == '"' and tokens[-1].count('"') == 1:
            parts, size = [tokens.pop()], 0
            for _, more in lines:
                parts.append(more)
                size += len(more) + 1
                if '"' in more or size > MAX_LINE:
                    break
            if len(parts) == 1 or '"' not in parts[-1]:
                raise InputError(f"line {number}: a string is not closed within 1 MiB")
            tokens += _TOKEN.findall("\n".join(parts))
        for token in tokens:
            if token[0] != "#":
                yield number, token


def _records(tokens: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Yield each list directly in the graph: its line, its key and its own plain values."""
    path: list[str] = []
    start, graphs, data = 0, 0, dict[str, str]()
    for line, key in tokens:
        if key == "]" and path:
            if len(path) == 2 and path[0] == "graph":
                yield start, path[1], data
            path.pop()
            continue
        _, value = next(tokens, (line, "]"))
        if not (key[0].isalpha() or key[0] == "_") or value == "]":
            raise InputError(f"line {line}: expected a key and its value, not {show(key)}")
        if value == "[":
            path.append(key.lower())
            graphs += path == ["graph"]
            _check_nesting(line, path, graphs)
            if len(path) == 2:
                start, data = line, {}
            elif len(path) == 3 and key != "graphics":
                data[key] = _SEVERAL
        elif len(path) == 2:
            key = key.lower() if key.lower() in ("id", "source", "target", "label") else key
            text = _ENTITY.sub(_character, value[1:-1]) if value[0] == '"' else value
            data[key] = text if data.get(key, text) == text else _SEVERAL
    if path or not graphs:
        raise InputError("the GML file ends before its graph does")


def _check_nesting(line: int, path: list[str], graphs: int) -> None:
    if graphs > 1:
        raise InputError(f"line {line}: a second graph; keep one in a file")
    if len(path) > MAX_DEPTH:
        raise InputError(f"line {line}: lists are nested over the limit of {MAX_DEPTH:,} deep")
    if path[-1] in ("node", "edge") and (len(path) == 1 or path[1:-1] in (["node"], ["edge"])):
        raise InputError(f"line {line}: this {path[-1]} is not directly in the graph")


def _character(match: re.Match[str]) -> str:
    decimal, hexadecimal, name = match.groups()
    code = _NAMED.get(name, 0) if name else int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if 0 < code < 0xD800 or 0xE000 <= code < 0x110000 else match[0]
