"""Exact numbers for those who cannot take a fraction."""

import sys
from fractions import Fraction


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
    rounded = f"{approximate(value):.6g}"
    if value.denominator == 1 and len(str(value)) <= 12:
        return str(value)
    if Fraction(rounded) == value:
        return rounded
    return str(value) if len(str(value)) <= 12 else f"~{rounded}"
