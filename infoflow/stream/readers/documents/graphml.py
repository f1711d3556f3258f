"""GraphML. Nested graphs are flattened."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.attributed import Edge, edge_rows
from infoflow.stream.readers.documents.markup import KEPT, Markup
from infoflow.stream.readers.documents.text import xml_chunks

_MADE_UP = re.compile(r"n\d+(?:::n\d+)*")
_YED_LABEL = "NodeLabel"


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    tally.describe("GraphML")
    document = _Document()
    document.parse(xml_chunks(stream, options.encoding))
    names = document.names(tally)
    yield from edge_rows(document.edges, names, document.defaults, options, times, tally)


class _Document(Markup):
    def __init__(self) -> None:
        super().__init__()
        self.edges: list[Edge] = []
        self.defaults: dict[str, str] = {}
        self._nodes: dict[str, dict[str, str]] = {}
        self._keys: dict[str, str] = {}
        self._graphs = 0
        # Each open element's tag, and where values below it go. A drawing's tags count as "".
        self._open: list[tuple[str, dict[str, str]]] = []
        self._key = self._text = ""

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        parent, values = self._open[-1] if self._open else (None, {})
        self._check_depth(len(self._open))
        if parent is None and tag != "graphml":
            raise InputError(f"this is XML of the kind {show(tag)}, not GraphML")
        if parent in ("data", "default", "", _YED_LABEL):
            tag = tag if tag == _YED_LABEL else ""
            if tag:
                self._text = ""
        elif tag == "data":
            key = attributes.get("key", "")
            self._key, self._text = self._keys.setdefault(key, key), ""
        elif tag == "default":
            self._text = ""
        else:
            values = self._declare(tag, parent, attributes)
        self._open.append((tag, values))

    def _declare(self, tag: str, parent: str | None, attributes: dict[str, str]) -> dict[str, str]:
        """Note an element of the graph's structure, and return where its values go."""
        if tag == "edge":
            ends = attributes.pop("source", None), attributes.pop("target", None)
            # Not in the standard, but the natural thing to write by hand.
            data = {"weight": attributes["weight"]} if "weight" in attributes else {}
            self.edges.append(Edge(self._parser.CurrentLineNumber, *ends, data))
            return data
        if tag == "node":
            return self._nodes.setdefault(cells.id_of(attributes.get("id")), {})
        if tag == "key":
            key = attributes.get("id", "")
            self._key = attributes.get("attr.name") or key
            if attributes.get("for", "all") not in ("edge", "all"):
                self._keys.setdefault(key, self._key)
                return {}
            if self.edges and self._keys.get(key, self._key) != self._key:
                raise InputError(f"the key {show(key)} is declared after its use")
            self._keys[key] = self._key
            return self.defaults
        if tag in ("hyperedge", "locator"):
            raise InputError(f"GraphML's <{tag}> is not supported")
        if tag == "graph" and parent == "graphml":
            self._graphs += 1
            if self._graphs > 1:
                raise InputError("a second graph; keep one in a file")
        return {}

    def _characters(self, text: str) -> None:
        if len(self._text) < KEPT and self._open[-1][0] in ("data", "default", _YED_LABEL):
            self._text = (self._text + text).lstrip()[:KEPT]

    def _end(self, name: str) -> None:
        tag, values = self._open.pop()
        if tag in ("data", "default", _YED_LABEL):
            if text := self._text.strip():
                values.setdefault("label" if tag == _YED_LABEL else self._key, text)
            self._text = ""

    def names(self, tally: Tally) -> dict[str, str]:
        """Ids are the names, unless they are the n0, n1, ... that igraph and yEd make up."""
        nodes = self._nodes
        for edge in self.edges:
            for end in (edge.source, edge.target):
                if end and end not in nodes:
                    nodes[end] = {}
        if all(map(_MADE_UP.fullmatch, nodes)):
            for key in ("name", "label"):
                if any(key in data for data in nodes.values()):
                    return cells.labelled({n: data.get(key) for n, data in nodes.items()}, tally)
        return {node: node for node in nodes}
