"""The axis of strengths. Places come from exact numbers, which a float may not hold."""

import math
from fractions import Fraction
from itertools import pairwise

from infoflow.results.numerals import brief

_GAIN = 1.1  # how much better a logarithmic axis must be, since it is harder to read
_LOG_RANGE = 10
_TICKS = 10
_CLEAR = 0.04  # of the tick at 0, which a logarithmic axis puts at its left end


def _log(value: Fraction) -> float:
    return math.log10(value.numerator) - math.log10(value.denominator)


class Scale:
    """Maps strengths to 0..1: evenly, or by their logarithm."""

    def __init__(self, values: list[Fraction], logarithmic: bool = False) -> None:
        positive = [value for value in values if value > 0] or [Fraction(1)]
        low, self._top = min(positive), max(positive)
        self.logarithmic = logarithmic and self._top > _LOG_RANGE * low
        self._span = 1.06 * (_log(self._top) - _log(low))  # leaves space for what lies below `low`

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
        return [Fraction(0), *(v for v in values if v <= self._top and self(v) > _CLEAR)]


def best_scale(values: list[Fraction], landmarks: list[Fraction]) -> Scale:
    """Return the scale over all values that sets the landmarks further apart."""

    def spread(scale: Scale) -> float:
        places = sorted({0.0, 1.0, *map(scale, landmarks)})
        return sum(math.sqrt(right - left) for left, right in pairwise(places))

    even, logarithmic = Scale(values), Scale(values, logarithmic=True)
    return logarithmic if spread(logarithmic) > _GAIN * spread(even) else even


def _label(value: Fraction) -> str:
    if not value or Fraction(1, 1000) <= value < 1_000_000:
        return brief(value)
    exponent = math.floor(_log(value) + 1e-9)
    return f"{brief(value / Fraction(10) ** exponent)}e{exponent}"
