"""Weights as spreadsheets write them: with decimal commas and thousands separators."""

import re
from collections.abc import Collection

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.numbers import MAX_CHARACTERS, Ratio, parse_decimal
from infoflow.stream.readers.common.tally import Tally

_GROUPS = " \u00a0\u202f\u2009'\u2019"
_PLAIN = re.compile(r"[0-9.eE+\-\n]*")
_TWO_POINTS = re.compile(r"\.\d+\.")


def _style(point: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}([{group}{_GROUPS}])\d{{3}}(?:\1\d{{3}})*|\d*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}" if group == "," else "(?!)"
    return re.compile(
        rf"[+\-\u2212]?(?=[{point}]?\d)(?:{whole}|{lakhs})(?:[{point}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}
_CLEAN = {
    ".": str.maketrans("\u2212", "-", "," + _GROUPS),
    ",": str.maketrans("\u2212,", "-.", "." + _GROUPS),
}


class GuessError(InputError):
    """A value has two readings. That is no bad row, so it is never skipped."""


def is_number(text: str) -> bool:
    return any(style.fullmatch(text) for style in _STYLES.values())


def _marks(text: str) -> list[str]:
    """Return the decimal marks under which the text is a number."""
    return [mark for mark, style in _STYLES.items() if style.fullmatch(text)]


class Weights:
    """Reads one column. Its decimal mark is the one that the values prove, throughout."""

    def __init__(self, told: str | None, usual: str | None, tally: Tally) -> None:
        """`usual` is the mark that needs no proof, if there is one."""
        self._mark, self._told, self._usual, self._tally = told, told is not None, usual, tally
        self._plain = False

    def study(self, texts: Collection[str]) -> None:
        """Look at values before they are read, since a later one may explain an earlier one."""
        joined = "\n".join(texts)
        self._plain = (
            (self._mark or self._usual) == "."
            and bool(_PLAIN.fullmatch(joined))
            and not _TWO_POINTS.search(joined)
        )
        if self._mark is None and self._plain:
            self._mark = "." if "." in joined else None
        elif self._mark is None:
            self._mark = next((marks[0] for marks in map(_marks, texts) if len(marks) == 1), None)
        if self._mark == ",":
            self._tally.describe("decimal comma")

    def read(self, text: str) -> Ratio:
        if not text:
            return 1, 1
        if self._plain or len(text) > MAX_CHARACTERS or not (marks := _marks(text)):
            return parse_decimal(text, "weight")
        if self._mark is None and ("," in text or "." in text):
            if self._usual is None or "," in text:
                raise GuessError(
                    f"weight {show(text)} may have decimals or thousands; "
                    "give the decimal mark with --decimal . or --decimal ,"
                )
            self._mark = self._usual
        mark = self._mark or "."
        if mark not in marks:
            if self._told:
                raise InputError(f"weight {show(text)} is not a number with --decimal {mark}")
            raise GuessError(
                f"weight {show(text)} does not fit the decimal mark {mark!r} of other rows; "
                "mend it, or give the mark with --decimal"
            )
        return parse_decimal(text.translate(_CLEAN[mark]), "weight")
