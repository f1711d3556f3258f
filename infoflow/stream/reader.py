"""Reading edge lists: plain or gzipped text, separated by whitespace or commas, as a stream."""

import csv
import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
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


def read_rows(
    path: str | os.PathLike[str], times: bool = False, progress: Progress | None = None
) -> Iterator[Rows]:
    """Yield the rows of a file, or of standard input for `-`. Times are read only if asked for."""
    try:
        with ExitStack() as stack:
            raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            text = io.TextIOWrapper(data, encoding="utf-8-sig", errors="surrogateescape")
            stack.callback(text.detach)
            for lines, records in _records(text):
                if progress and raw.seekable():
                    progress(raw.tell(), os.fstat(raw.fileno()).st_size)
                yield _parse(Places("line", lines), records, times)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {show(os.fspath(path))}: {reason}") from None


def _records(text: IO[str]) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Yield runs of split lines, without comments, empty lines and the header."""
    lines: list[int] = []
    records: list[list[str]] = []
    commas = None
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 2), ""), 1):
        if len(line) > MAX_LINE + 1:
            raise InputError(f"line {number}: over the limit of 1 MiB a line")
        if not line.isascii() and any("\udc80" <= character <= "\udcff" for character in line):
            raise InputError(f"line {number}: not UTF-8 text")
        if line.lstrip()[:1] in ("", "#", "%"):
            continue
        first = commas is None
        commas = "," in line if first else commas
        fields = [field.strip() for field in next(csv.reader([line]))] if commas else line.split()
        if first and tuple(field.lower() for field in fields) == _COLUMNS[: len(fields)]:
            continue
        if not 2 <= len(fields) <= 4 or not fields[0] or not fields[1]:
            raise InputError(
                f"line {number}: expected source target [weight [time]], not {show(line.strip())}"
            )
        lines.append(number)
        records.append(fields)
        if len(lines) == _RUN:
            yield lines, records
            lines, records = [], []
    if lines:
        yield lines, records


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
