"""The axis of strengths. Places come from exact numbers, which a float may not hold."""

import math
from fractions import Fraction

from infoflow.results.numerals import brief

_LINEAR_RANGE = 40
_TICKS = 10


def _log(value: Fraction) -> float:
    return math.log10(value.numerator) - math.log10(value.denominator)


class Scale:
    """Maps strengths to 0..1: evenly, or by their logarithm if they span a wide range."""

    def __init__(self, values: list[Fraction]) -> None:
        positive = [value for value in values if value > 0] or [Fraction(1)]
        low, self._top = min(positive), max(positive)
        self.logarithmic = self._top > _LINEAR_RANGE * low
        self._span = 1.06 * (_log(self._top) - _log(low))  # leaves room for what lies below `low`

    def __call__(self, value: Fraction) -> float:
        if value <= 0 or value >= self._top:
            return float(value > 0)
        if self.logarithmic:
            return max(0, 1 - (_log(self._top) - _log(value)) / self._span)
        return float(value / self._top)

    def ticks(self) -> tuple[list[float], list[str]]:
        values = self._powers() if self.logarithmic else self._multiples()
        return [self(value) for value in values], [_label(value) for value in values]

    def _multiples(self) -> list[Fraction]:
        power = Fraction(10) ** (math.floor(_log(self._top)) - 1)
        step = next(m * power for m in (1, 2, 5, 10, 20) if m * power * _TICKS >= self._top)
        return [i * step for i in range(self._top // step + 1)]

    def _powers(self) -> list[Fraction]:
        top = _log(self._top)
        exponents = range(math.floor(top - self._span), math.floor(top) + 2)
        factors = (1, 2, 5) if self._span < 4 else (1,)
        step = math.ceil(self._span / _TICKS)
        values = (m * Fraction(10) ** e for e in exponents if e % step == 0 for m in factors)
        return [value for value in values if value <= self._top and self(value) > 0]


def _label(value: Fraction) -> str:
    if not value or Fraction(1, 1000) <= value < 1_000_000:
        return brief(value)
    exponent = math.floor(_log(value) + 1e-9)
    return f"{brief(value / Fraction(10) ** exponent)}e{exponent}"
