"""Formats in which a file is one document: Matrix Market, Pajek, GraphML, GML and Parquet.

The text formats are parsed here, since the libraries that read them turn weights into floats, and
variously merge nodes that share a label, drop default weights or stop at a number's first oddity.
"""

import codecs
import importlib
import re
from collections.abc import Iterator
from typing import BinaryIO

from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally

_HEAD = 4096
_GML_PAIR = r'[a-z]\w*\s+(?:"[^"]*"|[-+.\d]+)\s+'
_STARTS = {
    "matrix_market": r"\s*%+ ?MatrixMarket[ \t]+(?:matrix|vector)\b",
    "pajek": r"(?:\s|[%#].*+|\*network\b.*+)*+\*vertices[ \t]+\d+(?:[ \t]+\d+)?[ \t]*(?:%.*)?$",
    "graphml": r"(?s:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+|\w+:)?graphml[\s>/]",
    "gml": rf"(?:\s|#.*+|{_GML_PAIR})*+graph\s*\[\s*(?:#|\]\s*\Z|[a-z]\w*[\s\[\"]|\Z)",
}
# A live pipe may have sent no more than this.
_FIRST_LINES = {
    "pajek": r"(?:\s|%.*+)*+\*network\b.*+\s*\Z",
    "gml": r'\s*(?-i:Creator)[ \t]+"[^"]*"\s*(?:graph\s*)?\Z|\s*graph\s*\Z',
}
# For a file whose opening comments fill the head.
_SUFFIXES = {"graphml": "graphml", "gml": "gml", "paj": "pajek"}
_ONLY_COMMENTS = r'(?:\s|[%#].*+)*+\Z|\s*<[?!]|\s*Creator\s+"'


def recognise(head: bytes, name: str) -> str | None:
    """Return the kind of document that starts with these bytes, or None for anything else."""
    if head.startswith(b"PAR1\x15") or (head.startswith(b"PAR1") and b"\0" in head):
        return "parquet"
    text = re.sub(r"\r\n?", "\n", _text_of(head))
    for kind, start in (*_STARTS.items(), *_FIRST_LINES.items()):
        if re.match(start, text, re.IGNORECASE | re.MULTILINE):
            return kind
    if re.match(r"\s*<\?xml\s", text):
        return "graphml"  # whose reader names what other XML is
    if text.strip() and re.match(_ONLY_COMMENTS, text):
        suffix = name.rpartition(".")[2].lower()
        if suffix == "net" and len(head) >= _HEAD and text.lstrip().startswith("%"):
            return "pajek"  # edge lists have this suffix too, but not such comments
        return _SUFFIXES.get(suffix)
    return None


def _text_of(head: bytes) -> str:
    """Decode well enough to find keywords, which are ASCII in every encoding."""
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"\0\0\xfe\xff"):
        head = head.removeprefix(mark)
    return head.replace(b"\0", b"").decode("latin-1")


def read_document(
    kind: str, stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally
) -> Iterator[Rows]:
    """Yield the rows of a document of a kind that `recognise` gave."""
    yield from importlib.import_module(f"{__name__}.{kind}").read(stream, options, times, tally)
