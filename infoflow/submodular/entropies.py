"""Entropies in bits, of sets of columns: of discrete samples, and of a Gaussian."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show

ColumnEntropy: TypeAlias = Callable[[list[int]], float]

_ASYMMETRY = 1e-9
_LEAST_EIGENVALUE = 1e-12


def of_samples(samples: Any) -> tuple[int, ColumnEntropy]:
    """Return the number of columns, and the entropy of their observed frequencies."""
    codes = _encode(samples)
    sizes = (codes.max(axis=1) + 1).tolist()
    count = codes.shape[1]

    def entropy(columns: list[int]) -> float:
        keys, span = np.zeros(count, np.int64), 1
        for column in columns:
            if span * sizes[column] >= 2**63:  # renumber the outcomes before they overflow
                keys, span = np.unique(keys, return_inverse=True)[1], count
            keys, span = keys * sizes[column] + codes[column], span * sizes[column]
        seen = np.unique(keys, return_counts=True)[1]
        return float((seen * np.log2(count / seen)).sum() / count)

    return len(codes), entropy


def _encode(samples: Any) -> Array:
    """Number the values of each column from 0. The result has one row per column."""
    if hasattr(samples, "__array__"):  # a data frame would iterate over its column names
        samples = np.asarray(samples).tolist()
    rows = [_listed(row, f"sample {at}") for at, row in enumerate(_listed(samples, "samples"))]
    if not rows or not rows[0]:
        raise InputError("there are no samples")
    numbers: list[dict[Hashable, int]] = [{} for _ in rows[0]]
    codes = np.empty((len(numbers), len(rows)), np.int64)
    for at, row in enumerate(rows):
        if len(row) != len(numbers):
            raise InputError(f"sample {at} has {len(row)} values, but sample 0 has {len(numbers)}")
        for column, (value, known) in enumerate(zip(row, numbers, strict=True)):
            try:
                codes[column, at] = known.setdefault(value, len(known))
                usable = value is not None and bool(value == value)
            except TypeError:
                usable = False
            if not usable:
                raise InputError(
                    f"sample {at}, column {column}: {show(value)} is missing or not hashable"
                )
    return codes


def _listed(values: object, what: str) -> list[Any]:
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | set):
        raise InputError(f"{what} must be a list, not {show(values)}")
    return list(values)


def of_covariance(covariance: Any) -> tuple[int, ColumnEntropy]:
    """Return the number of columns, and their differential entropy."""
    matrix = _square_matrix(covariance)
    correlation = _correlation(matrix)
    alone = (np.log2(matrix.diagonal()) + math.log2(2 * math.pi * math.e)) / 2

    def entropy(columns: list[int]) -> float:
        factor = np.linalg.cholesky(correlation.take(columns, 0).take(columns, 1))
        return float(alone[columns].sum() + np.log2(factor.diagonal()).sum())

    return len(matrix), entropy


def _square_matrix(covariance: Any) -> Array:
    try:
        matrix = None if np.iscomplexobj(covariance) else np.array(covariance, float)
    except (TypeError, ValueError, OverflowError):
        matrix = None
    if matrix is None or matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise InputError(f"covariance {show(covariance)} is not a square matrix of real numbers")
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"covariance[{i}][{j}] is {matrix[i, j]}, not a finite number")
    return matrix


def _correlation(matrix: Array) -> Array:
    """Scale to unit variances, so that no check depends on a variable's unit."""
    i = matrix.diagonal().argmin()
    if matrix[i, i] <= 0:
        raise InputError(f"covariance is not positive definite: [{i}][{i}] is {matrix[i, i]}")
    deviation = np.sqrt(matrix.diagonal())
    with np.errstate(over="ignore"):  # anything beyond ±1 fails below anyway
        scaled = np.clip(matrix / deviation / deviation[:, None], -2, 2)
    if abs(scaled - scaled.T).max() > _ASYMMETRY:
        i, j = np.argwhere(abs(scaled - scaled.T) > _ASYMMETRY)[0]
        raise InputError(
            f"covariance is not symmetric: [{i}][{j}] is {matrix[i, j]}, "
            f"but [{j}][{i}] is {matrix[j, i]}"
        )
    correlation: Array = (scaled + scaled.T) / 2
    if np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE:
        raise InputError(
            "covariance is not positive definite: a combination of the variables has no positive "
            "variance; drop those that others determine, or use more samples than variables"
        )
    return correlation
