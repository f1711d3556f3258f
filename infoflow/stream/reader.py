"""Reading edge lists: plain or gzipped text, separated by whitespace or commas, as a stream."""

import csv
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO, Any, TypeAlias, TypeVar

from infoflow.engine.errors import InputError, show
from infoflow.stream.numbers import parse_decimal, to_microseconds
from infoflow.stream.rows import Places, Rows
from infoflow.stream.updates import check_id

T = TypeVar("T")
Progress: TypeAlias = Callable[[int, int], None]
"""Told the bytes read so far, and the file's size."""

MAX_LINE = 1 << 20
_RUN = 1 << 14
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
    """Yield the rows of a file, or of standard input for `-`. Times are read only if asked for."""
    try:
        with ExitStack() as stack:
            raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            text = io.TextIOWrapper(data, encoding="utf-8-sig", errors="surrogateescape")
            stack.callback(_release, text)
            for lines, records in _records(text):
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


def _records(text: IO[str]) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Yield runs of split lines, without comments, empty lines and the header."""
    rows = _split(text)
    run = list(islice(rows, _RUN))
    if run and _is_header(*run[0]):
        run = run[1:]
    elif run:
        _refuse_stray_times(run)
    while run:
        yield [number for number, _ in run], [fields for _, fields in run]
        run = list(islice(rows, _RUN))


def _split(text: IO[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and fields. The first row decides the separator."""
    commas = None
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 2), ""), 1):
        if len(line) > MAX_LINE + 1:
            raise InputError(f"line {number}: over the limit of 1 MiB a line")
        if "\0" in line or (not line.isascii() and _UNDECODED.search(line)):
            raise InputError(f"line {number}: not UTF-8 text")
        if line.lstrip()[:1] in ("", "#", "%"):
            if line.startswith("%%MatrixMarket"):
                raise InputError(f"line {number}: a Matrix Market file is not an edge list")
            continue
        if commas is None:
            commas = "," in line
            if commas and _TWO_SEPARATORS.match(line.strip()):
                raise InputError(f"line {number}: more than one separator in {show(line.strip())}")
        fields = _split_commas(number, line) if commas else _split_blanks(number, line)
        if not 2 <= len(fields) <= 4 or not fields[0] or not fields[1]:
            raise InputError(f"line {number}: expected {_LAYOUT}, not {show(line.strip())}")
        yield number, fields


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
