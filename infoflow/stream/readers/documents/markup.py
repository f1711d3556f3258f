"""Parsing XML within limits, without entities and without reading anything outside the file."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from xml.parsers import expat

from infoflow.engine.base.errors import InputError

MAX_DEPTH = 1000
MAX_TAG = 1 << 22
KEPT = 2048  # characters of a value: more than any id or number may have
_EXTERNAL_TYPE = re.compile(r"<!DOCTYPE\s[^\[<>]*>")


class Markup(ABC):
    def __init__(self) -> None:
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype

    def parse(self, chunks: Iterator[str]) -> None:
        fed = 0
        try:
            for chunk in chunks:
                if not fed:
                    # With an external type, the parser would drop unknown entities in silence.
                    chunk = _EXTERNAL_TYPE.sub(lambda m: "\n" * m[0].count("\n"), chunk, 1)
                self._parser.Parse(chunk, False)
                fed += len(chunk.encode())
                if fed - self._parser.CurrentByteIndex > MAX_TAG:
                    raise InputError("a tag or comment is over the limit of 4 MiB")
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"malformed XML ({expat.ErrorString(error.code)})"
            raise InputError(f"line {error.lineno}: {cause}") from None
        except InputError as error:
            if "--encoding" in error.cause:  # decoding runs ahead of the parser
                raise
            raise InputError(f"line {self._parser.CurrentLineNumber}: {error.cause}") from None

    def _doctype(self, *_: object) -> None:
        raise InputError("a DOCTYPE with declarations, such as XML entities, is not accepted")

    def _check_depth(self, depth: int) -> None:
        if depth == MAX_DEPTH:
            raise InputError(f"elements are nested over the limit of {MAX_DEPTH:,} deep")

    @abstractmethod
    def _start(self, name: str, attributes: dict[str, str]) -> None: ...

    @abstractmethod
    def _characters(self, text: str) -> None: ...

    @abstractmethod
    def _end(self, name: str) -> None: ...
