"""The start of an input, by which its format is recognised."""

import codecs
import re
from enum import Enum
from functools import cached_property

from infoflow.stream.readers.common.options import ReadOptions

_LINES = 300


class Doubt(Enum):
    """What a test for a format answers if the input could just as well be a list of edges."""

    MAYBE = "maybe"


class Head:
    def __init__(
        self,
        data: bytes,
        name: str,
        options: ReadOptions | None = None,
        more: bytes | None = None,
        ended: bool = False,
    ) -> None:
        """`more` is a longer start than `data`, and all of the input if that has `ended`."""
        self.data, self.options = data, options or ReadOptions()
        self.suffix = name.rpartition(".")[2].lower() if "." in name else ""
        self.text, self.long_text = _text_of(data), _text_of(more or data)
        self._ended = ended

    @cached_property
    def lines(self) -> list[str]:
        """The first lines that are complete."""
        *lines, rest = self.long_text.split("\n", _LINES)
        return [*lines, rest] if rest and self.whole else lines

    @cached_property
    def whole(self) -> bool:
        """Whether `lines` are all there are."""
        return self._ended and self.long_text.count("\n") < _LINES

    @cached_property
    def rows(self) -> list[list[str]]:
        """The words of the lines that are neither empty nor comments."""
        return [row for line in self.lines if (row := line.split()) and row[0][0] not in "#%"]

    def starts(self, pattern: str) -> bool:
        return bool(re.match(pattern, self.text, re.IGNORECASE | re.MULTILINE))


def _text_of(head: bytes) -> str:
    """Decode well enough to find keywords, which are ASCII in every encoding."""
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"\0\0\xfe\xff"):
        head = head.removeprefix(mark)
    text = head.replace(b"\0", b"").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.decode(errors="surrogateescape")
