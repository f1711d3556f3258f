"""Weights as 64-bit integers, though counted in steps of the resolution they may be larger."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import gcd
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.stream.events.columns import Column
from infoflow.stream.events.numbers import overflow, steps_in_one


def packed(steps: Sequence[int], resolution: Fraction) -> tuple[Array, int]:
    """Return weights as multiples of some steps, and how many: 1, unless they would not fit."""
    multiple = 1
    if max(map(abs, steps), default=0) >= WEIGHT_LIMIT:
        multiple = gcd(steps_in_one(resolution), *steps)
        for index, weight in enumerate(steps):
            if abs(weight) >= WEIGHT_LIMIT * multiple:
                raise overflow(resolution * multiple, index)
        steps = [weight // multiple for weight in steps]
    return np.array(steps, np.int64), multiple


def packed_column(
    weights: Column, to_steps: Callable[[Any], int], resolution: Fraction
) -> tuple[Array, int]:
    """Do the same for a column."""
    scale = resolution.denominator if resolution.numerator == 1 else 0
    with suppress(OverflowError):
        steps = weights.integers(to_steps, scale, WEIGHT_LIMIT)
        if steps.min(initial=0) > -WEIGHT_LIMIT and steps.max(initial=0) < WEIGHT_LIMIT:
            return steps, 1
    codes, values = weights.mapped(to_steps)
    return packed(list(map(values.__getitem__, codes.tolist())), resolution)
