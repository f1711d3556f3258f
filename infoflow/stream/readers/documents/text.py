"""A document's bytes as text."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.decoding import text_blocks
from infoflow.stream.readers.common.opening import CHUNK, Bytes
from infoflow.stream.readers.common.tally import Tally

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def lines_of(stream: BinaryIO, encoding: str | None, tally: Tally) -> Iterator[tuple[int, str]]:
    for block in text_blocks(Bytes(stream.read, patient=True), encoding, tally):
        yield from block.lines()


def content_of(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Leave out empty lines and comments."""
    return ((n, text) for n, line in lines if (text := line.strip()) and text[0] not in "%#")


def xml_chunks(stream: BinaryIO, encoding: str | None) -> Iterator[str]:
    """Decode XML, which states its own encoding, and may be one line of any length."""
    head = stream.read(CHUNK)
    name = _marked(head) or encoding or _declared(head) or "UTF-8"
    try:
        "".encode(name)  # refuses codecs that are not for text
        decoder = codecs.getincrementaldecoder(name)()
        yield decoder.decode(head).lstrip("\ufeff \t\r\n")
        for data in chain(iter(lambda: stream.read(CHUNK), b""), [b""]):
            yield decoder.decode(data, final=not data)
    except (LookupError, UnicodeError):
        raise InputError(f"the XML cannot be read as {show(name)}; pass --encoding") from None


def _marked(head: bytes) -> str | None:
    """Return the encoding that the first character shows, which is a mark or else ASCII."""
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        first = head[:4].decode(name, "replace")[:1]
        if first == "\ufeff" or "\0" < first < "\x7f":
            return name
    return "utf-8" if head.startswith(codecs.BOM_UTF8) else None


def _declared(head: bytes) -> str | None:
    """A declaration that is legible as ASCII is wrong if it says UTF-16."""
    match = _DECLARED.match(head)
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None
