"""The table of file formats: each one's name, its test for recognition, and its reader."""

import importlib
import io
from collections.abc import Callable, Iterator
from typing import NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.head import Doubt, Head
from infoflow.stream.readers.common.opening import CHUNK, Bytes
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import signs as documents
from infoflow.stream.readers.lists import signs as lists


class Format(NamedTuple):
    name: str  # as --input-format takes it
    title: str
    test: Callable[[Head], bool | Doubt]
    reader: str | None  # a module with `read`, imported when needed; None if it is refused
    unless: str | None = None  # an option that shows the input to be a table of edges

    def read(self, data: Bytes, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
        if self.reader is None:
            raise InputError(
                f"the input is {self.title}, which is not read; convert it to GraphML or an edge "
                "list, or pass --input-format edges if it is one"
            )
        module = importlib.import_module(f"{__package__}.{self.reader}")
        # Edges are streamed, and a buffer would hold up those of a live pipe.
        stream = data if self is EDGES else io.BufferedReader(data, CHUNK)
        yield from module.read(stream, options, times, tally)


# The first whose test passes is taken.
FORMATS = (
    Format("parquet", "Parquet", documents.parquet, "documents.parquet", "delimiter"),
    Format("xlsx", "a workbook", documents.workbook, "lists.workbook"),
    Format("mtx", "Matrix Market", documents.matrix_market, "documents.matrix_market", "delimiter"),
    Format("pajek", "Pajek", documents.pajek, "documents.pajek", "delimiter"),
    Format("gexf", "GEXF", documents.gexf, "documents.gexf", "delimiter"),
    Format("graphml", "GraphML", documents.graphml, "documents.graphml", "delimiter"),
    Format("gml", "GML", documents.gml, "documents.gml", "delimiter"),
    Format("node-link", "node-link JSON", documents.node_link, "documents.node_link", "delimiter"),
    Format("dot", "Graphviz's DOT", documents.dot, None, "delimiter"),
    Format("lgl", "LGL", lists.lgl, None, "columns"),
    Format("dimacs", "DIMACS", lists.dimacs, "lists.dimacs", "columns"),
    Format("sif", "SIF", lists.sif, "lists.sif", "columns"),
    Format("metis", "METIS", lists.metis, "lists.metis", "columns"),
    Format("matrix", "a labelled matrix", lists.matrix, "lists.matrix", "columns"),
    Format("adjlist", "an adjacency list", lists.adjacency_list, "lists.adjacency", "columns"),
    Format("edges", "a list of edges", lambda head: True, "files.edges"),
)
EDGES = FORMATS[-1]


def named(name: str) -> Format:
    for kind in FORMATS:
        if kind.name == str(name).lower():
            return kind
    names = ", ".join(kind.name for kind in FORMATS if kind.reader)
    raise InputError(f"--input-format {show(name)} is not one of {names}")


def recognise(head: Head) -> Format:
    """Return the format of an input that starts so. Stop if that would be a guess."""
    doubts = []
    for kind in FORMATS[:-1]:
        if kind.unless and getattr(head.options, kind.unless) is not None:
            continue
        if (verdict := kind.test(head)) is Doubt.MAYBE:
            doubts.append(kind)
        elif verdict:
            return kind
    if doubts:
        titles = " or ".join(kind.title for kind in (*doubts, EDGES))
        choices = " or ".join(f"--input-format {kind.name}" for kind in (*doubts, EDGES))
        raise InputError(f"the input may be {titles}; pass {choices}")
    return EDGES
