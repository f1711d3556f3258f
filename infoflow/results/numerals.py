"""Exact numbers for those who cannot take a fraction."""

import sys
from fractions import Fraction

_LONGEST = 12
_LONGEST_FRACTION = 4  # characters: 22/7 reads at a glance, and 1234/57 does not


def approximate(value: Fraction) -> float:
    """Return the nearest finite float."""
    try:
        return float(value)
    except OverflowError:
        return sys.float_info.max if value > 0 else -sys.float_info.max


def decimal(value: Fraction) -> str:
    """Write the nearest float. A spreadsheet would take 7/2 for a date."""
    return repr(approximate(value)).removesuffix(".0")


def brief(value: Fraction) -> str:
    """Write a number exactly if that is short, and mark it with ~ if not."""
    number = approximate(value)
    rounded = f"{number:.0f}" if 10**5 <= abs(number) < 10**_LONGEST else f"{number:.6g}"
    for text in rounded, decimal(value):
        if len(text) <= _LONGEST + 1 and Fraction(text) == value:
            return text
    return str(value) if len(str(value)) <= _LONGEST_FRACTION else f"~{rounded}"
