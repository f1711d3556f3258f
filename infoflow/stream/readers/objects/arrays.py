"""NumPy arrays and SciPy's sparse matrices."""

import logging
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.matrix import DOUBLE, Entries, edges_of
from infoflow.stream.readers.common.packed import listed
from infoflow.stream.readers.objects.tuples import rows_of
from infoflow.stream.readers.objects.values import coded_weights, edge_rows, refuse_missing

log = logging.getLogger("infoflow")


def is_matrix(array: Any) -> bool:
    return array.ndim == 2 and array.shape[0] == array.shape[1] and not holds_text(array)


def from_array(array: Any) -> Iterator[Rows]:
    """Read two to four columns as a list of edges."""
    if array.ndim == 1 and (array.dtype == object or not array.size):
        return rows_of(array)
    if array.ndim != 2 or not 2 <= array.shape[1] <= 4 or array.dtype.kind in "bc":
        turn = "; if its columns are edges, transpose it or pass input_format='edge-index'"
        turn *= array.shape[:-1] in [(2,), (3,)]
        raise InputError(
            "expected a square matrix, or rows of (u, v) or (u, v, weight), "
            f"not an array of {array.dtype} with shape {array.shape}{turn}"
        )
    if np.ma.isMaskedArray(array):
        refuse_missing(np.ma.getmaskarray(array)[:, :3].sum(axis=1) > 0, "a masked value")
    array = np.asarray(array)
    weights = array[:, 2] if array.shape[1] > 2 else None
    return edge_rows(ids_of(array[:, 0]), ids_of(array[:, 1]), weights)


def holds_text(array: Array) -> bool:
    """Say whether the first column holds text, and so ids."""
    if array.dtype == object:
        return any(isinstance(value, str) for value in np.asarray(array)[:, :1].flat)
    return array.dtype.kind in "SUT"


def ids_of(column: Array) -> Sequence[Any]:
    """Whole floats were integers until they shared an array with the weights."""
    if column.dtype.kind == "f":
        safe = np.abs(column) < 2.0 ** min(np.finfo(column.dtype).nmant + 1, 63)
        if (bad := ~safe | (column != np.round(column))).any():
            raise InputError(
                f"row {bad.argmax()}: node id {column[bad.argmax()]} is not a whole number that "
                f"{column.dtype} holds exactly; an array that is not square is a list of edges"
            )
        column = column.astype(np.int64)
    return listed(column)


def from_matrix(array: Any, names: Sequence[Hashable]) -> Iterator[Rows]:
    """A masked entry is no edge."""
    if array.dtype.kind not in "biufO":
        raise InputError(f"a matrix must hold real numbers, not {array.dtype}")
    plain = np.asarray(array)
    present = np.ones(plain.shape, bool) if plain.dtype == object else plain != 0
    i, j = np.nonzero(present & ~np.ma.getmaskarray(array))
    return _from_entries(names, i, j, plain[i, j])


def from_sparse(matrix: Any) -> Iterator[Rows]:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a sparse matrix must be square, not of shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"a matrix must hold real numbers, not {matrix.dtype}")
    entries = matrix.tocoo(copy=True)
    if matrix.dtype == bool:
        entries.sum_duplicates()  # True twice is True
    entries.eliminate_zeros()
    return _from_entries(range(matrix.shape[0]), entries.row, entries.col, entries.data)


def _from_entries(names: Sequence[Hashable], i: Array, j: Array, data: Array) -> Iterator[Rows]:
    codes, values = coded_weights(
        data, lambda k: f"entry ({show(names[int(i[k])])}, {show(names[int(j[k])])})"
    )
    edges, symmetric = edges_of(Entries(i, j, codes, values, i), _precision(data))
    if not symmetric and len(names) <= 3 and (i == j).any():
        log.warning(
            "a square array is a matrix; "
            "if its rows are edges, pass them as a list or with input_format='edges'"
        )
    return edges.rows(names, "row")


def _precision(data: Array) -> float:
    if data.dtype.kind == "f":
        return float(np.finfo(data.dtype).eps)
    return DOUBLE if data.dtype == object and any(isinstance(x, float) for x in data) else 0
