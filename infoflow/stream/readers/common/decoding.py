"""From bytes to blocks of whole lines, in the encoding that the bytes show."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from infoflow.engine.base.errors import InputError
from infoflow.stream.readers.common.opening import CHUNK, SPREADSHEET, Bytes
from infoflow.stream.readers.common.tally import Tally

MAX_LINE = 1 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_BINARY = {
    rb"\xd0\xcf\x11\xe0|PK\x03\x04": SPREADSHEET,
    rb"%PDF-\d": "a PDF document; export its table as CSV",
    rb"\{\\rtf": "a rich text document; save it as plain text",
    rb"SQLite format 3\0": "an SQLite database; export the edges as CSV",
    rb"(?s:.{257})ustar[\0 ][0 ]": "a tar archive; unpack it, and pass one of its files",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "packed in a way that is not read; unpack it first",
    rb"\x93NUMPY|\x80[\x02-\x05]": "a NumPy or pickle file; load it, and call infoflow.cluster",
    rb"(?i:\s*<(!doctype html|html|\?xml))": "an HTML or XML page; export the edges as CSV",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
_DECODED = re.compile("[^\0-\x7f\udc80-\udcff]")
_CONTROL = re.compile("[\0-\x08]")
# What other code pages look like when read as cp1252: long runs of accents, and signs in words.
_NOT_WESTERN = re.compile(
    r"[\udc80-\udcff]|[^\0-\x7f]{4}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])"
    r"|[ƒ†‡ˆ‰¤¥¦¨¬¯¸¹³¼½¾±][A-Za-zÀ-ÿ]|[À-ÿ][ƒ†‡ˆ‰¤¥¦¨¬¯¸¹³¼½¾±]"  # noqa: RUF001
)
_ASK = "name its encoding with --encoding, such as cp1252, cp1250, cp1251, shift_jis or gbk"

codecs.register_error("infoflow.mark", lambda error: ("\udcff", getattr(error, "end", 0)))


class Block(NamedTuple):
    first: int  # the number of its first line
    text: str  # whole lines, each ending in \n

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.text[:-1].split("\n"), self.first)

    def blame(self, position: int, cause: str) -> InputError:
        number = self.first + self.text.count("\n", 0, position)
        return InputError(f"line {number}: {cause}")


def text_blocks(data: Bytes, told: str | None, tally: Tally) -> Iterator[Block]:
    """Yield the lines that each read completes."""
    head = data.head()
    for magic, what in _BINARY.items():
        if re.match(magic, head):
            raise InputError(f"the input is {what}")
    encoding = _encoding(head, told)
    if encoding not in (None, "UTF-8"):
        tally.describe(str(encoding))
    guess = _Guess(tally)
    for block in _blocks(data, encoding):
        if "\0" in block.text or (block.first == 1 and _CONTROL.search(block.text, 0, 4096)):
            control = _CONTROL.search(block.text)
            cause = "binary data, not text; export the edges as CSV, or pass --encoding"
            raise block.blame(control.start() if control else 0, cause)
        if not block.text.isascii():
            if encoding is None:
                block = guess.decode(block)
            elif undecoded := _UNDECODED.search(block.text):
                raise block.blame(undecoded.start(), f"not {encoding} text; {_ASK}")
            # Files that were joined keep their marks.
            block = Block(block.first, block.text.replace("\ufeff", ""))
        yield block


def _encoding(head: bytes, told: str | None) -> str | None:
    """Return None for UTF-8 or a code page, which only a byte beyond ASCII tells apart."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    family = codecs.lookup(told).name if told else None
    if family not in (None, "utf-16", "utf-32"):
        return told
    if family == "utf-32":
        return "UTF-32-BE" if head.startswith(b"\0\0") else "UTF-32-LE"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if family or (max(even, odd) > len(head) / 16 + 1 and min(even, odd) <= max(even, odd) / 4):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def _blocks(data: Bytes, encoding: str | None) -> Iterator[Block]:
    """A line over the limit is not read to its end."""
    errors = "infoflow.mark" if encoding else "surrogateescape"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
    first, rest, after_return = 1, "", False
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    for chunk in iter(lambda: data.read(CHUNK), b""):
        if not (text := _decode(decoder, chunk)):
            continue
        # A line that ends in \r is whole; waiting for a \n would hold it up on a pipe.
        fresh = text.removeprefix("\n") if after_return else text
        after_return = text.endswith("\r")
        text = rest + newlines.decode(fresh, final=True)
        line = text[: end + 1] if (end := text.find("\n")) >= 0 else text
        if len(line.rstrip("\n").encode(errors="replace")) > MAX_LINE:
            raise InputError(f"line {first}: over the limit of 1 MiB a line")
        if data.exhausted:  # an unfinished last line stays with the others, to be judged with them
            rest = text
            break
        whole = text.rfind("\n") + 1
        rest = text[whole:]
        if whole:
            yield Block(first, text[:whole])
            first += text.count("\n")
    if rest := (rest + _decode(decoder, b"")).removesuffix("\x1a"):  # the end mark of DOS
        yield Block(first, rest.removesuffix("\n") + "\n")


def _decode(decoder: codecs.IncrementalDecoder, chunk: bytes) -> str:
    try:
        return decoder.decode(chunk, final=not chunk)
    except UnicodeError as error:  # a codec that takes no error handler
        raise InputError(f"--encoding does not fit the input: {error}") from None


class _Guess:
    """Settles on UTF-8 or on cp1252. In a mixture, one name could pass for two nodes."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._utf8, self._legacy = tally, False, False

    def decode(self, block: Block) -> Block:
        undecoded, decoded = _UNDECODED.search(block.text), _DECODED.search(block.text)
        self._utf8 |= bool(decoded)
        self._legacy |= bool(undecoded)
        if self._utf8 and self._legacy and (odd := undecoded or decoded):
            cause = f"only part of the input is UTF-8 text; save it again as UTF-8, or {_ASK}"
            raise block.blame(odd.start(), cause)
        if not undecoded:
            return block
        text = block.text.encode(errors="surrogateescape").decode("cp1252", "surrogateescape")
        if odd := _NOT_WESTERN.search(text):
            raise block.blame(odd.start(), f"not UTF-8 text, nor Western European; {_ASK}")
        self._tally.describe("not UTF-8, so taken for cp1252")
        return Block(block.first, text)
