"""What a user can say about a file, where it would otherwise be detected or refused."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypedDict

from infoflow.engine.base.errors import InputError, show

ColumnsOption: TypeAlias = str | Sequence[str | None] | Mapping[str, str | int]

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
TIME_UNITS = (*PER_SECOND, "excel", "ymd")
BLANKS = " "
"""The delimiter that stands for any run of spaces and tabs."""

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": BLANKS, "comma": ",", "semicolon": ";"}


class ReadKeywords(TypedDict, total=False):
    """The fields of `ReadOptions`, as keyword arguments."""

    columns: ColumnsOption | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    decimal: str | None
    day_first: bool | None
    time_unit: str | None
    comments: bool | None
    skip_bad_rows: bool
    input_format: str | None
    bipartite: bool | None


@dataclass(frozen=True)
class ReadOptions:
    """None means: detect it, and stop if that would be a guess."""

    columns: ColumnsOption | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    time_unit: str | None = None
    comments: bool | None = None
    skip_bad_rows: bool = False
    input_format: str | None = None
    bipartite: bool | None = None

    def __post_init__(self) -> None:
        if (mark := self.separator) is not None and (len(mark) != 1 or mark in '"\r\n\0'):
            raise InputError(f"--delimiter {show(mark)} is not one character, tab or space")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal {show(self.decimal)} is neither '.' nor ','")
        if self.time_unit not in (None, *TIME_UNITS):
            units = ", ".join(TIME_UNITS)
            raise InputError(f"--time-unit {show(self.time_unit)} is not one of {units}")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)  # refuses codecs that are not for text
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"--encoding {show(self.encoding)} is not known") from None

    @property
    def separator(self) -> str | None:
        """The delimiter as a character."""
        if self.delimiter is None:
            return None
        return _DELIMITERS.get(str(self.delimiter).lower(), str(self.delimiter))
