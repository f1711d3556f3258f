"""GEXF, as Gephi and networkx write it. Nested nodes are flattened."""

from collections.abc import Iterator
from typing import BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.columns import weight_column
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.attributed import Edge, edge_rows
from infoflow.stream.readers.documents.markup import KEPT, Markup
from infoflow.stream.readers.documents.text import xml_chunks


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    tally.describe("GEXF")
    document = _Document()
    document.parse(xml_chunks(stream, options.encoding))
    ends = (end for edge in document.edges for end in (edge.source, edge.target) if end)
    names = {node: node for node in (*document.nodes, *ends)}
    yield from edge_rows(document.edges, names, document.defaults, options, times, tally)


class _Document(Markup):
    def __init__(self) -> None:
        super().__init__()
        self.nodes: list[str] = []
        self.edges: list[Edge] = []
        self.defaults: dict[str, str] = {}
        self._open: list[str] = []
        self._titles: dict[str, str] = {}
        self._given: set[str] = set()  # the attributes of the current edge
        self._of_edges = self._has_graph = False
        self._title = self._text = ""

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._check_depth(len(self._open))
        if not self._open and tag != "gexf":
            raise InputError(f"this is XML of the kind {show(tag)}, not GEXF")
        if tag == "graph":
            if self._has_graph:
                raise InputError("a second graph; keep one in a file")
            self._has_graph = True
        elif tag == "attributes":
            self._of_edges = attributes.get("class") == "edge"
        elif tag == "attribute" and self._of_edges:
            key = attributes.get("id", "")
            self._title = self._titles[key] = attributes.get("title") or key
        elif tag == "node":
            self.nodes.append(cells.id_of(attributes.get("id")))
        elif tag == "edge":
            data = {"weight": attributes["weight"].strip()} if "weight" in attributes else {}
            if moment := attributes.get("timestamp") or attributes.get("start"):
                data["eventtime"] = moment  # the last of the usual names, so any other wins
            ends = attributes.get("source"), attributes.get("target")
            self.edges.append(Edge(self._parser.CurrentLineNumber, *ends, data))
            self._given = set()
        elif tag == "attvalue" and self._open[-2:] == ["edge", "attvalues"]:
            self._value(attributes.get("for") or attributes.get("id", ""), attributes)
        self._open.append(tag)
        self._text = ""

    def _value(self, key: str, attributes: dict[str, str]) -> None:
        title = self._titles.get(key, key)
        if title in self._given and weight_column([title]) is not None:
            raise InputError(f"{show(title)} changes over time; export one state of the graph")
        self._given.add(title)
        if title != "networkx_key":
            self.edges[-1].data[title] = attributes.get("value", "").strip()

    def _characters(self, text: str) -> None:
        if self._open[-1] == "default":
            self._text = (self._text + text).lstrip()[:KEPT]

    def _end(self, name: str) -> None:
        if self._open.pop() == "default" and self._of_edges and self._text:
            self.defaults[self._title] = self._text.strip()
