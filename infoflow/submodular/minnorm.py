"""Submodular minimisation by the minimum-norm point of the base polytope (Fujishige and Wolfe).

The search runs twice. Floats find a corral, a few vertices whose hull holds about the right point.
Exact numbers go on from that corral, and they alone decide when to stop and what the answer is.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import lcm
from typing import TypeAlias

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.submodular.sequence import Block

SetFunction: TypeAlias = Callable[[Block], Fraction]
_Greedy: TypeAlias = Callable[[Array], Array]

_FLOAT_STEPS_PER_ELEMENT = 30
_FLOAT_PRECISION = 1e-15


class NotSubmodularError(InputError):
    """The values met during a minimisation contradict submodularity."""

    def __init__(self, cause: str = "the function is not submodular") -> None:
        super().__init__(cause)


def least_minimiser(f: SetFunction, base: Block, cost: dict[int, Fraction]) -> Block:
    """Return the smallest set A of keys of `cost` that minimises f(base ∪ A) + cost(A)."""
    elements = list(cost)

    def greedy(direction: Array) -> Array:
        """Return the vertex whose product with `direction` is least."""
        vertex = np.empty(len(elements), object)
        chosen, before = base, f(base)
        for at in np.argsort(direction, kind="stable").tolist():
            chosen |= {elements[at]}
            after = f(chosen)
            vertex[at], before = after - before + cost[elements[at]], after
        return vertex

    if not elements:
        return frozenset()
    corral, weights = _float_search(greedy, len(elements))
    point = weights @ corral
    gap = _duality_gap(greedy, point)
    undecided = {e: cost[e] for e, y in zip(elements, point, strict=True) if abs(y) <= gap}
    if len(undecided) == len(elements):
        point, gap, undecided = _exact_search(greedy, corral, weights), Fraction(0), {}
    inside = frozenset(e for e, y in zip(elements, point, strict=True) if y < -gap)
    return inside | least_minimiser(f, base | inside, undecided)


def _duality_gap(greedy: _Greedy, point: Array) -> Fraction:
    """Return how far the best level set of a point in the polytope can be from the minimum.

    No minimiser holds an element whose coordinate is above the gap, or lacks one below minus it.
    """
    values = np.cumsum(greedy(point)[np.argsort(point, kind="stable")])
    gap = Fraction(min(0, *values) - point[point < 0].sum())
    if gap < 0:
        raise NotSubmodularError
    return gap


def _float_search(greedy: _Greedy, size: int) -> tuple[Array, Array]:
    """Return exact vertices and convex weights. Rounding can make them poor, but not invalid."""
    corral, weights = np.array([greedy(np.zeros(size))]), np.ones(1)
    scale = max(abs(corral[0])) or 1
    try:
        rough = (corral / scale).astype(float)
        with np.errstate(all="raise", under="ignore"):
            for _ in range(_FLOAT_STEPS_PER_ELEMENT * size):
                point = weights @ rough
                vertex = greedy(point)
                wider = np.vstack([rough, (vertex / scale).astype(float)])
                if np.linalg.norm(point) <= _FLOAT_PRECISION * abs(wider).max():
                    break
                kept, shares = _settle(wider, np.append(weights, 0), _float_affine)
                if np.linalg.norm(shares @ wider[kept]) >= np.linalg.norm(point):
                    break
                corral, rough, weights = np.vstack([corral, vertex])[kept], wider[kept], shares
    except (ArithmeticError, np.linalg.LinAlgError):
        pass  # beyond the range of floats: the exact search does the rest
    shares = np.array([Fraction(weight) for weight in weights.tolist()])
    return corral, shares / shares.sum()


def _exact_search(greedy: _Greedy, corral: Array, weights: Array) -> Array:
    """Return a positive multiple of the minimum-norm point. The norm falls in every round."""
    while True:
        kept, weights = _settle(_integers(corral), weights, _exact_affine)
        corral = corral[kept]
        point: Array = _integers(weights) @ _integers(corral)
        vertex = greedy(point)
        gain = point @ (corral[0] - vertex)  # all of a settled corral have the same product
        if gain < 0:
            raise NotSubmodularError
        if gain == 0:
            return point
        corral, weights = np.vstack([corral, vertex]), np.append(weights, np.array([Fraction(0)]))


def _settle(corral: Array, weights: Array, affine: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Drop vertices until the shortest point of the rest's affine hull is in their convex hull.

    Return the positions of those kept, and that point's weights.
    """
    kept = np.arange(len(corral))
    while True:
        target = affine(corral[kept])
        if (target >= 0).all():
            return kept[target > 0], target[target > 0]
        step, first = min(
            (weights[i] / (weights[i] - target[i]), i) for i in np.flatnonzero(target < 0)
        )
        weights = np.delete(weights + step * (target - weights), first)
        kept = np.delete(kept, first)


def _float_affine(corral: Array) -> Array:
    """Return the weights, of sum 1, of the shortest point in the affine hull."""
    rest = np.linalg.lstsq((corral[1:] - corral[0]).T, -corral[0])[0]
    return np.append(1 - rest.sum(), rest)


def _exact_affine(corral: Array) -> Array:
    """Do as `_float_affine` does, for integer vertices."""
    sides = corral[1:] - corral[0]
    rest = _solve_gram(sides @ sides.T, -(sides @ corral[0]))
    return np.array([1 - sum(rest, Fraction(0)), *rest])


def _solve_gram(gram: Array, right: Array) -> Sequence[Fraction]:
    """Solve normal equations by Bareiss's elimination, whose divisions leave no remainder.

    A zero pivot marks a vector that depends on earlier ones; its unknown stays 0.
    """
    rows = np.column_stack([gram, right])
    determinant = 1
    for k in range(len(rows)):
        if pivot := rows[k, k]:
            for i in range(k + 1, len(rows)):  # by symmetry the upper triangle is enough
                rows[i, i:] = (rows[i, i:] * pivot - rows[k, i:] * rows[k, i]) // determinant
            determinant = pivot
    scaled = np.zeros(len(rows), object)
    for k in reversed(range(len(rows))):
        if rows[k, k]:
            scaled[k] = (rows[k, -1] * determinant - rows[k, :-1] @ scaled) // rows[k, k]
    return [Fraction(value, determinant) for value in scaled]


def _integers(fractions: Array) -> Array:
    """Multiply through by the common denominator."""
    common = lcm(*(value.denominator for value in fractions.flat))
    scaled = [value.numerator * (common // value.denominator) for value in fractions.flat]
    return np.array(scaled, object).reshape(fractions.shape)
