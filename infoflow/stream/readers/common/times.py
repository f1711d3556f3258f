"""Times as numbers or dates. A date without a zone counts as UTC."""

import re
from collections.abc import Collection
from datetime import datetime

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.numbers import (
    MAX_CHARACTERS,
    parse_decimal,
    parse_time,
    to_microseconds,
)
from infoflow.stream.readers.common.options import PER_SECOND, ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.weights import GuessError

_MONTHS = """january february march april may june july august september october november
    december""".split()  # noqa: SIM905
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?P<zone>[+-]\d\d(?::?\d\d)?)?(?: \([a-z ]+\))?"
)
_DATES = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{day}(?:(?:t|,?\s+){_CLOCK})?", re.I)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<next>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)\.?[- /](?P<month>[a-z]{3,9})\.?[- /](?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_DATES.append(  # the year comes last for ctime and Twitter
    re.compile(
        rf"(?:[a-z]{{3}} )?(?P<month>[a-z]{{3}}) +(?P<day>\d\d?) {_CLOCK} (?P<year>\d{{4}})", re.I
    )
)
_PERIOD = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])?(?:\.0)?")  # a year, or its month
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?")
_TIME_OF_DAY = re.compile(_CLOCK, re.I)
_NUMBER = re.compile(r"[+-]?[\d.,]*(?:[eE][+-]?\d+)?")
_COMPACT = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-3])(?:[0-5]\d){1,2})?"
)
_EPOCH = re.compile(r"(?:[6-9]\d{8}|1\d{9}|20\d{8})(?:(?:\d{3}){0,3}|[.,]\d+)")  # 1989 to 2036
_SERIAL = re.compile(r"(?:3[3-9]|4\d|5[0-4])\d{3}(?:[.,]\d+)?")  # 1990 to 2050
_SERIAL_OF_1970 = 25569
_MAX_UNASKED = 10**11  # in seconds the year 5138, in milliseconds 1973
_ORDER = "pass --day-first or --month-first"


def is_date(text: str) -> bool:
    return _match(text) is not None


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


def is_timestamp(text: str) -> bool:
    """Say whether a number could be a recent time: since 1970 in any unit, or as 20240131."""
    return bool(_EPOCH.fullmatch(text) or _COMPACT.fullmatch(text))


def _match(text: str) -> re.Match[str] | None:
    if len(text) > MAX_CHARACTERS:
        return None
    return next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)


class Times:
    """Reads one column. Day and month stand in the order that the values prove, throughout."""

    def __init__(self, options: ReadOptions, tally: Tally, named: bool) -> None:
        """A `named` column may come from a spreadsheet, which counts days."""
        self._options, self._tally, self._named = options, tally, named
        self._day_first = options.day_first
        self._doubt: str | None = None
        self._studied = False

    def study(self, texts: Collection[str]) -> None:
        """Look at values before they are read, since a later one may explain an earlier one."""
        if not self._studied and (given := [text for text in texts if text]):
            self._studied = True
            if all(map(_COMPACT.fullmatch, given)):
                self._doubt = "a date; pass --time-unit ymd if it is, or else --time-unit s"
            elif all(map(_PERIOD.fullmatch, given)):
                self._doubt = "a year or a month; pass --time-unit ymd if so, or else --time-unit s"
            elif all(map(_SERIAL.fullmatch, given)) and (
                self._named or not all(map(str.isdigit, given))
            ):
                self._doubt = "a spreadsheet's date; pass --time-unit excel, or else --time-unit s"
        if self._day_first is None:
            for match in filter(None, map(_DATES[1].fullmatch, texts)):
                first, second = int(match["first"]), int(match["next"])
                if len(match["year"]) == 4 and min(first, second) <= 12 < max(first, second) <= 31:
                    self._day_first = first > 12
                    break

    def read(self, text: str) -> int | None:
        """Return microseconds."""
        if not text:
            return None
        if text.isdigit() and len(text) < 12 and text.isascii() and not self._unusual:
            return int(text) * 10**6
        try:
            if _ISO.fullmatch(text):
                return parse_time(datetime.fromisoformat(text))
            if match := _match(text):
                return parse_time(self._date(match.groupdict(), text))
            if self._options.time_unit == "ymd" and _COMPACT.fullmatch(text):
                return parse_time(datetime.fromisoformat(f"{text[:8]}T{text[8:] or '00'}"))
            if self._options.time_unit == "ymd" and (period := _PERIOD.fullmatch(text)):
                return parse_time(datetime(int(period[1]), int(period[2] or 1), 1))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"time {show(text)} is no date of the calendar") from None
        if self._options.time_unit == "ymd" or not _NUMBER.fullmatch(text):
            raise InputError(f"time {show(text)} is not a number or a date like 2024-01-31 09:00")
        return self._number(text)

    @property
    def _unusual(self) -> bool:
        unit = self._options.time_unit
        return unit != "s" if unit else self._doubt is not None

    def _number(self, text: str) -> int:
        unit = self._options.time_unit
        if self._options.decimal is None and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise GuessError(f"time {show(text)} may have decimals or thousands; pass --decimal")
        if self._options.decimal == ",":
            digits = text.replace(".", "").replace(",", ".")
        elif self._options.decimal == "." or text.count(",") > 1:
            digits = text.replace(",", "")
        else:
            digits = text.replace(",", ".")
        n, d = parse_decimal(digits, "time")
        if unit is None and self._doubt:
            raise GuessError(f"time {show(text)} looks like {self._doubt}")
        if unit is None and abs(n) >= _MAX_UNASKED * d:
            raise GuessError(
                f"time {show(text)} looks like milliseconds or finer; pass --time-unit ms, us or "
                "ns, or else --time-unit s"
            )
        if unit == "excel":  # days are not exact in decimals, so round to the second
            return to_microseconds((((n - _SERIAL_OF_1970 * d) * 172800 + d) // (2 * d), 1), "time")
        return to_microseconds((n, d * PER_SECOND[unit or "s"]), "time")

    def _date(self, parts: dict[str, str], text: str) -> datetime:
        day, month = self._order(parts, text) if "first" in parts else _day_and_month(parts)
        year = int(parts["year"])
        if len(parts["year"]) == 2:
            year += 2000 if year < 69 else 1900
        hour = int(parts["hour"] or 0)
        if parts["half"]:
            if hour > 12:
                raise ValueError
            hour = hour % 12 + 12 * (parts["half"][0] in "pP")
        clock = f"{hour:02}:{parts['minute'] or '00'}:{parts['second'] or '00'}"
        return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{clock}{parts['zone'] or ''}")

    def _order(self, parts: dict[str, str], text: str) -> tuple[int, int]:
        first, second = int(parts["first"]), int(parts["next"])
        if self._day_first is None and parts["mark"] == ".":
            self._day_first = True
        if self._day_first is None:
            if first == second or min(first, second) > 12:
                return first, second
            raise GuessError(f"time {show(text)} may have the day or the month first; {_ORDER}")
        self._tally.describe("day first" if self._day_first else "month first")
        day, month = (first, second) if self._day_first else (second, first)
        if day <= 12 < month <= 31 and self._options.day_first is None:
            raise GuessError(f"time {show(text)} has day and month unlike other rows; {_ORDER}")
        return day, month


def _day_and_month(parts: dict[str, str]) -> tuple[int, int]:
    month = parts["month"].lower()
    if month.isdigit():
        return int(parts["day"]), int(month)
    return int(parts["day"]), [name.startswith(month) for name in _MONTHS].index(True) + 1
