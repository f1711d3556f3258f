"""A document's bytes as text."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from infoflow.engine.errors import InputError, show

MAX_LINE = 1 << 20
_CHUNK = 1 << 18
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def chunks_of(stream: BinaryIO, encoding: str | None) -> Iterator[str]:
    """Yield the text, with every line end as a line feed."""
    head = b""
    while len(head) < _CHUNK and (more := stream.read(_CHUNK)):
        head += more
    name = encoding or _marked(head) or _declared(head)
    decoder = _decoder(name or "utf-8")
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    line, undecided = 1, name is None
    for count, data in enumerate(chain([head], iter(lambda: stream.read(_CHUNK), b""), [b""])):
        pending = decoder.getstate()[0]
        try:
            try:
                text = decoder.decode(data, not data)
            except UnicodeDecodeError as error:
                if not (undecided and error.object[: error.start].isascii()):
                    raise
                name, decoder = "cp1252", _decoder("cp1252")
                text = decoder.decode(pending + data)
        except UnicodeError as error:
            line += data.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(f"line {line}: not {name or 'UTF-8'} text; pass --encoding") from None
        undecided = undecided and text.isascii()
        text = newlines.decode(text if count else text.removeprefix("\ufeff"), not data)
        line += text.count("\n")
        yield text


def _marked(head: bytes) -> str | None:
    """Return the encoding that the first character shows, which is a mark or else ASCII."""
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        first = head[:4].decode(name, "replace")[:1]
        if first == "\ufeff" or "\0" < first < "\x7f":
            return name
    return "utf-8" if head.startswith(codecs.BOM_UTF8) else None


def _declared(head: bytes) -> str | None:
    """An XML declaration that is legible as ASCII is wrong if it says UTF-16."""
    match = _DECLARED.match(head)
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def _decoder(name: str) -> codecs.IncrementalDecoder:
    try:
        "".encode(name)  # refuses codecs that are not for text
        return codecs.getincrementaldecoder(name)()
    except (LookupError, UnicodeError):
        raise InputError(f"the encoding {show(name)} is not known; pass --encoding") from None


def lines_of(stream: BinaryIO, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. One over the limit is not read to its end."""
    rest, first = "", 1
    for chunk in chunks_of(stream, encoding):
        *lines, rest = (rest + chunk).split("\n")
        if len(lines[0] if lines else rest) > MAX_LINE:
            raise InputError(f"line {first}: over the limit of 1 MiB a line")
        yield from enumerate(lines, first)
        first += len(lines)
    yield first, rest


def content_of(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Leave out empty lines and comments."""
    return ((n, text) for n, line in lines if (text := line.strip()) and text[0] not in "%#")
