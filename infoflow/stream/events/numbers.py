"""Exact numbers from what users give: weights, thresholds, times and durations."""

import numbers
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT
from infoflow.engine.base.errors import InputError, show

Number: TypeAlias = int | float | str | Decimal | Fraction
Time: TypeAlias = Number | datetime | np.datetime64
Span: TypeAlias = Number | timedelta | np.timedelta64
Ratio: TypeAlias = tuple[int, int]
"""A numerator and a positive denominator; far cheaper to make than a Fraction."""

MAX_CHARACTERS = 100
MAX_EXPONENT = 308
MICROSECONDS = 10**6
MAX_SECONDS = 4 * 10**12
MAX_EPOCH = 10**11 * MICROSECONDS
"""As seconds since 1970 the year 5138, and as milliseconds 1973."""

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([+-]?\d+))?", re.ASCII)
_FRACTION = re.compile(r"([+-]?\d+)/(0*[1-9]\d*)", re.ASCII)
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LARGEST = 10 ** (MAX_EXPONENT + 1)


def parse_decimal(text: str, what: str) -> Ratio:
    """Read a decimal. The denominator is the smallest power of ten that will do."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{what} {show(text)} is over the limit of {MAX_CHARACTERS} characters")
    match = _DECIMAL.fullmatch(text)
    if not match:
        special = text.lower().lstrip("+-") in ("nan", "inf", "infinity")
        raise InputError(f"{what} {show(text)} is not a {'finite ' if special else ''}number")
    sign, whole, decimals, exponent = match.groups()
    if exponent and abs(int(exponent)) > MAX_EXPONENT:
        raise InputError(f"{what} {show(text)} has an exponent beyond the limit of ±{MAX_EXPONENT}")
    digits = (whole + decimals).rstrip("0")
    power = int(exponent or 0) + len(whole) - len(digits) if digits else 0
    mantissa = int(sign + (digits or "0"))
    return (_bounded(mantissa * 10**power, what), 1) if power >= 0 else (mantissa, 10**-power)


def exact(value: object, what: str) -> Ratio:
    """Return the exact value of a number, or of its text. A float means its shortest decimal."""
    if type(value) is int:
        return _bounded(value, what), 1
    if isinstance(value, str):
        fraction = _FRACTION.fullmatch(value.strip()) if len(value) <= MAX_CHARACTERS else None
        if fraction:
            return int(fraction[1]), int(fraction[2])
        return parse_decimal(value.strip(), what)
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{what} {show(value)} is not a number")
    if isinstance(value, numbers.Rational):
        _bounded(int(value.numerator) // int(value.denominator), what)
        return int(value.numerator), int(value.denominator)
    return parse_decimal(str(value), what)


def _bounded(value: int, what: str) -> int:
    if not -_LARGEST < value < _LARGEST:
        raise InputError(f"{what} has an exponent beyond the limit of ±{MAX_EXPONENT}")
    return value


def to_fraction(value: object, what: str) -> Fraction:
    return Fraction(*exact(value, what))


def divide(numerator: int, denominator: int) -> int:
    """Round a quotient to the nearest integer, and a tie to the even one."""
    quotient, remainder = divmod(numerator, denominator)
    return quotient + (2 * remainder + (quotient & 1) > denominator)


def to_units(weight: Ratio, resolution: Fraction) -> int:
    """Round a weight to a live engine's resolution."""
    units = divide(weight[0] * resolution.denominator, weight[1] * resolution.numerator)
    if weight[0] and not units:
        raise InputError(
            f"weight {weight[0] / weight[1]:g} would round to 0 at the resolution "
            f"{float(resolution):g}; choose a finer resolution"
        )
    if abs(units) >= WEIGHT_LIMIT and abs(units) >= WEIGHT_LIMIT * steps_in_one(resolution):
        raise overflow(resolution * steps_in_one(resolution))
    return units


def steps_in_one(resolution: Fraction) -> int:
    """Every unit is a multiple of the resolution that divides this many steps."""
    is_whole = resolution.numerator == 1 and resolution.denominator < WEIGHT_LIMIT
    return resolution.denominator if is_whole else 1


def overflow(unit: Fraction, index: int | None = None) -> InputError:
    cause = f"the weight would overflow 2**62 units of {float(unit):g}; choose a coarser resolution"
    return InputError(cause, index)


def to_microseconds(seconds: Ratio, what: str) -> int:
    if abs(seconds[0]) > MAX_SECONDS * seconds[1]:
        raise InputError(f"{what} is beyond the limit of ±{MAX_SECONDS:.0e}; give it in seconds")
    return divide(seconds[0] * MICROSECONDS, seconds[1])


def parse_time(value: object) -> int:
    """Return a time in microseconds. A datetime without a zone counts as UTC."""
    if isinstance(value, datetime):
        if value != value:  # pandas' NaT
            raise InputError("time is missing")
        moment = value if value.tzinfo else value.replace(tzinfo=UTC)
        return (moment - _EPOCH) // timedelta(microseconds=1)
    if isinstance(value, np.datetime64):
        if np.isnat(value):
            raise InputError("time is missing")
        to_microseconds((int(value.astype("M8[s]").astype(np.int64)), 1), "time")  # within range
        return int(value.astype("M8[us]").astype(np.int64))
    return to_microseconds(exact(value, "time"), "time")


def parse_window(value: object, what: str = "window") -> int:
    """Return in microseconds a window given as seconds, a timedelta, or text such as `15m`."""
    if isinstance(value, np.timedelta64):
        if np.isnat(value) or np.datetime_data(value.dtype)[0] in ("Y", "M", "generic"):
            raise InputError(f"{what} {show(value)} has no fixed length")
        seconds = to_fraction(float(value / np.timedelta64(1, "s")), what)
    elif isinstance(value, timedelta):
        seconds = Fraction(value // timedelta(microseconds=1), MICROSECONDS)
    else:
        number, factor = value, 1
        if isinstance(value, str) and value.strip()[-1:] in _SECONDS_IN:
            number, factor = value.strip()[:-1], _SECONDS_IN[value.strip()[-1]]
        try:
            seconds = to_fraction(number, what) * factor
        except InputError:
            raise InputError(
                f"{what} {show(value)} is not a duration; give seconds, or 90s, 15m, 2h, 7d"
            ) from None
    width = to_microseconds(seconds.as_integer_ratio(), what)
    if width <= 0:
        raise InputError(f"{what} {show(value)} is not positive")
    return width


def has_unit(window: object) -> bool:
    """Say whether a window is a real duration. A bare number may be in any unit."""
    if isinstance(window, str):
        return window.strip()[-1:] in _SECONDS_IN
    return isinstance(window, timedelta | np.timedelta64)


def parse_resolution(value: object) -> Fraction:
    resolution = to_fraction(value, "resolution")
    if resolution <= 0:
        raise InputError(f"resolution {show(value)} is not positive")
    return resolution
