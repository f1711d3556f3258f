"""Reading edge lists: plain or gzipped text, separated by whitespace or commas, as a stream."""

import codecs
import csv
import gzip
import io
import os
import re
import select
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, TypeAlias, TypeVar

from infoflow.engine.errors import InputError, show
from infoflow.stream.numbers import parse_decimal, to_microseconds
from infoflow.stream.rows import Places, Rows
from infoflow.stream.updates import check_id

T = TypeVar("T")
Progress: TypeAlias = Callable[[int, int], None]
"""Told the bytes read so far, and the file's size."""

MAX_LINE = 1 << 20
_CHUNK = 1 << 18
_COLUMNS = ("source", "target", "weight", "time")
_LAYOUT = "source target [weight [time]]"
_OTHER_HEADERS = {
    ("from", "to"),
    ("node1", "node2"),
    ("sender", "receiver"),
    ("source", "target"),
    ("src", "dst"),
    ("target", "source"),
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_TWO_SEPARATORS = re.compile(r'[^",;\t]+[;\t]|[^"\t]*[^",\t]\t[^,]|[^\s",]+ [^\s",]+ \d+,\d+\Z')
_SPACED_ID = re.compile(r"(?:[^\t]+\t)?[^\t]*?\S +\S")
_TIMESTAMP = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")  # 2001 to 2033, in seconds or milliseconds


def read_rows(
    path: str | os.PathLike[str], times: bool = False, progress: Progress | None = None
) -> Iterator[Rows]:
    """Yield the rows of a file, or of standard input for `-`. Times are read only if asked for.

    On a pipe, the rows that have arrived are yielded without waiting for more.
    """
    try:
        with ExitStack() as stack:
            # Unbuffered: a thread that waits inside a buffer would abort Python's exit.
            stdin: Any = sys.stdin
            raw = stdin.buffer.raw if path == "-" else stack.enter_context(open(path, "rb", 0))
            for lines, records in _records(_lines(_chunks(raw))):
                if progress and raw.seekable():
                    progress(raw.tell(), os.fstat(raw.fileno()).st_size)
                yield _parse(Places("line", lines), records, times)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {show(os.fspath(path))}: {reason}") from None


def _release(text: io.TextIOWrapper) -> None:
    """Leave standard input open. It may have been closed before an abandoned reader ends."""
    if not text.closed:
        text.detach()


class _Sniffed:
    """A raw stream whose first bytes have been looked at. A read returns what has arrived."""

    def __init__(self, raw: io.RawIOBase) -> None:
        self._raw = raw
        self.head = b""
        while len(self.head) < 2 and (more := self._read(_CHUNK)):
            self.head += more

    def read(self, size: int) -> bytes:
        taken, self.head = self.head[:size], self.head[size:]
        return taken or self._read(size)

    def _read(self, size: int) -> bytes:
        while (data := self._raw.read(size)) is None:  # a pipe that was left non-blocking
            select.select([self._raw], [], [])
        return data


def _chunks(raw: io.RawIOBase) -> Iterator[bytes]:
    source: Any = _Sniffed(raw)
    read = source.read
    if source.head.startswith(b"\x1f\x8b"):
        unzipped = gzip.GzipFile(fileobj=source, mode="rb")
        read = unzipped.read if raw.seekable() else unzipped.read1
    return iter(lambda: read(_CHUNK), b"")


def _lines(chunks: Iterator[bytes]) -> Iterator[list[str]]:
    """Yield the lines that each chunk completes. One over the limit is not read to its end."""
    utf8 = codecs.getincrementaldecoder("utf-8-sig")("surrogateescape")
    decoder = io.IncrementalNewlineDecoder(utf8, translate=True)
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest + decoder.decode(chunk)).split("\n")
        yield [*lines, rest] if len(rest) > MAX_LINE else lines
    yield (rest + decoder.decode(b"", final=True)).split("\n")


def _records(groups: Iterator[list[str]]) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Yield runs of split lines, without comments, empty lines and the header."""
    for count, run in enumerate(filter(None, _split(groups))):
        if count == 0 and _is_header(*run[0]):
            run = run[1:]
        elif count == 0:
            _refuse_stray_times(run)
        if run:
            yield [number for number, _ in run], [fields for _, fields in run]


def _split(groups: Iterator[list[str]]) -> Iterator[list[tuple[int, list[str]]]]:
    """Yield each group's line numbers and fields. The first row decides the separator."""
    commas, first = None, 1
    for lines in groups:
        run = []
        for number, line in _content(lines, first):
            if commas is None:
                commas = _has_commas(number, line)
            fields = _split_commas(number, line) if commas else _split_blanks(number, line)
            if not 2 <= len(fields) <= 4 or not fields[0] or not fields[1]:
                raise InputError(f"line {number}: expected {_LAYOUT}, not {show(line.strip())}")
            run.append((number, fields))
        first += len(lines)
        yield run


def _content(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Yield the lines that hold a row, with their numbers."""
    for number, line in enumerate(lines, first):
        if len(line) > MAX_LINE:
            raise InputError(f"line {number}: over the limit of 1 MiB a line")
        if "\0" in line or (not line.isascii() and _UNDECODED.search(line)):
            raise InputError(f"line {number}: not UTF-8 text")
        if line.lstrip()[:1] in ("", "#", "%"):
            if line.startswith("%%MatrixMarket"):
                raise InputError(f"line {number}: a Matrix Market file is not an edge list")
            continue
        yield number, line


def _has_commas(number: int, line: str) -> bool:
    if "," in line and _TWO_SEPARATORS.match(line.strip()):
        raise InputError(f"line {number}: more than one separator in {show(line.strip())}")
    return "," in line


def _split_commas(number: int, line: str) -> list[str]:
    try:
        fields = next(csv.reader([line], skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(f"line {number}: malformed CSV ({error})") from None
    return [field.strip() for field in fields]


def _split_blanks(number: int, line: str) -> list[str]:
    if "\t" in line and " " in line and _SPACED_ID.match(line.strip()):
        raise InputError(f"line {number}: both tabs and spaces; ids with spaces need commas")
    return line.split()


def _is_header(number: int, fields: list[str]) -> bool:
    names = tuple(field.lower() for field in fields)
    if names == _COLUMNS[: len(names)]:
        return True
    if names[:2] in _OTHER_HEADERS:
        raise InputError(f"line {number}: the only header understood is {_LAYOUT}")
    return False


def _refuse_stray_times(run: list[tuple[int, list[str]]]) -> None:
    """Refuse `u v time` and `time u v`, either of which would pass for `u v weight`."""
    if any(len(fields) != 3 for _, fields in run):
        return
    stamped = [all(_TIMESTAMP.fullmatch(fields[at]) for _, fields in run) for at in range(3)]
    round_weights = all(fields[2].endswith("000000") for _, fields in run)
    if (stamped[2] and not round_weights) or (stamped[0] and not stamped[1]):
        raise InputError(
            f"line {run[0][0]}: column {3 if stamped[2] else 1} looks like timestamps, but rows "
            f"are {_LAYOUT}; if these are, start with the header source, target, weight"
        )


def _parse(places: Places, records: list[list[str]], times: bool) -> Rows:
    def column(at: int, convert: Callable[[str], T]) -> list[T]:
        texts = [fields[at] if at < len(fields) else "" for fields in records]
        values = {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = convert(text)
            except InputError as error:
                raise places.blame(texts.index(text), error.cause) from None
        return [values[text] for text in texts]

    weights = column(2, lambda text: parse_decimal(text or "1", "weight"))
    return Rows(
        column(0, _id), column(1, _id), weights, column(3, _time) if times else None, places
    )


def _id(text: str) -> str:
    check_id(text)
    return text


def _time(text: str) -> int | None:
    return to_microseconds(parse_decimal(text, "time"), "time") if text else None
