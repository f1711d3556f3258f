"""Algorithm 1 on a user's entropy function, whose values may be rounded or simply wrong."""

import math
import numbers
import random
from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import combinations
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.submodular.algorithm1 import principal_sequence
from infoflow.submodular.minnorm import NotSubmodularError
from infoflow.submodular.sequence import Block, Partition, PrincipalSequence

_CHECK_ALL_UP_TO = 8
_SPOT_CHECKS = 500
_SIMPLE_DENOMINATOR = 100


class _Oracle:
    """The function on numbered variables: checked, exact, and asked once for each set."""

    def __init__(self, names: Sequence[Hashable], entropy: Callable[[Any], object]) -> None:
        self.names = names
        self.rounded = False
        self._entropy = entropy
        self._known: dict[Block, Fraction] = {frozenset(): Fraction(0)}

    def __call__(self, block: Block) -> Fraction:
        if block not in self._known:
            value = self._entropy(frozenset(self.names[i] for i in block))
            self._known[block] = self._exact(value, block)
        return self._known[block]

    def label(self, block: Block) -> str:
        return f"H({show([self.names[i] for i in sorted(block)])})"

    def _exact(self, value: object, block: Block) -> Fraction:
        if isinstance(value, numbers.Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if not isinstance(value, numbers.Real | Decimal) or not math.isfinite(value):
            raise InputError(f"entropy {self.label(block)} is {show(value)}, not a finite number")
        self.rounded = True
        return Fraction(float(value))


def function_sequence(
    names: Sequence[Hashable], entropy: Callable[[Any], object], tolerance: Fraction
) -> PrincipalSequence:
    """Return the principal sequence: exact, unless the function returns a rounded number."""
    h = _Oracle(names, entropy)
    _check_submodular(h, tolerance)
    if not h.rounded:
        try:
            sequence = principal_sequence(len(names), h)
            if not h.rounded:
                return sequence
        except NotSubmodularError:
            if not h.rounded:
                raise
    return _merge_ties(_padded_sequence(h, tolerance), h, tolerance)


def _check_submodular(h: _Oracle, tolerance: Fraction) -> None:
    for rest, i, j in _squares(len(h.names)):
        a, b = rest | {i}, rest | {j}
        excess = h(a | b) + h(rest) - h(a) - h(b)
        if excess > (tolerance if h.rounded else 0):
            raise InputError(
                f"the function is not submodular: {h.label(a)} + {h.label(b)} is less than "
                f"{h.label(a | b)} + {h.label(rest)}"
                + (f" by {float(excess):.3g}, which is over the tolerance" if h.rounded else "")
            )


def _squares(n: int) -> Iterator[tuple[Block, int, int]]:
    """Yield a set and two elements outside it: all such for a small n, or else a fixed sample."""
    for i, j in combinations(range(n), 2):
        others = [k for k in range(n) if k not in (i, j)]
        for size in range(n - 1) if n <= _CHECK_ALL_UP_TO else (0, n - 2):
            yield from ((frozenset(rest), i, j) for rest in combinations(others, size))
    if n > _CHECK_ALL_UP_TO:
        rng = random.Random(0)
        for _ in range(_SPOT_CHECKS):
            i, j, *others = rng.sample(range(n), rng.randint(3, n - 1))
            yield frozenset(others), i, j


def _padded_sequence(h: _Oracle, tolerance: Fraction) -> PrincipalSequence:
    """Solve with a faint edge between every two variables, which absorbs rounding errors.

    Rounding breaks submodularity wherever it holds with equality. Edges of weight w restore it if
    no error passes w/4, and raise no strength by more than w·n²/4, a quarter of the tolerance.
    """
    n = len(h.names)
    weight = Fraction(2) ** _exponent(tolerance / max(n, 1) ** 2)  # keeps the denominators small
    padding = [weight * math.comb(size, 2) for size in range(n + 1)]
    try:
        return principal_sequence(n, lambda block: h(block) - padding[len(block)])
    except NotSubmodularError:
        raise InputError(
            "the function is not submodular; if rounding is the cause, raise the tolerance"
        ) from None


def _exponent(value: Fraction) -> int:
    """Return the exponent of the greatest power of two that is at most `value`."""
    guess = value.numerator.bit_length() - value.denominator.bit_length()
    return guess - (Fraction(2) ** guess > value)


def _merge_ties(padded: PrincipalSequence, h: _Oracle, tolerance: Fraction) -> PrincipalSequence:
    """Make one step of each run of close critical values, and take its value from h itself."""
    merged: PrincipalSequence = []
    coarser: Partition = frozenset([frozenset(range(len(h.names)))])
    for at, (value, finer) in enumerate(padded):
        if at + 1 == len(padded) or padded[at + 1][0] - value > tolerance:
            gain = sum(map(h, finer)) - sum(map(h, coarser))
            merged.append((_tidy(Fraction(gain, len(finer) - len(coarser)), tolerance), finer))
            coarser = finer
    return merged


def _tidy(value: Fraction, tolerance: Fraction) -> Fraction:
    """Drop the noise, so that independence gives 0 and half a bit gives 1/2."""
    simple = value.limit_denominator(_SIMPLE_DENOMINATOR)
    if abs(simple - value) <= tolerance / 100:
        return simple
    step = tolerance / 1000
    return max(round(value / step) * step, Fraction(0))
