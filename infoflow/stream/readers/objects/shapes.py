"""Arrays and nested lists, whose shape may leave in doubt what they are."""

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.objects import arrays
from infoflow.stream.readers.objects.values import edge_rows, refuse_missing

MATRIX, EDGE_INDEX, EDGES = FORMATS = "matrix", "edge-index", "edges"
_WIDEST_ROW = 4


def check_format(input_format: object) -> None:
    if input_format is not None and input_format not in FORMATS:
        raise InputError(
            f"input_format={show(input_format)} is not one for an object: {', '.join(FORMATS)}"
        )


def doubt(rows: Any) -> str | None:
    """Return a warning if what is read as rows of edges may well be something else."""
    if not isinstance(rows, list | tuple | np.ndarray) or not _is_small_grid(rows):
        return None
    cells = np.asarray(rows, object)
    height, width = cells.shape
    others = []
    if height == width and (
        isinstance(rows, np.ndarray) or (cells == cells.T).all() or len({*cells.diagonal()}) == 1
    ):
        others.append(MATRIX)
    if height == 2 and all(isinstance(cell, Integral) for cell in cells.flat):
        others.append(EDGE_INDEX)
    if not others:
        return None
    choices = " or ".join(f"input_format={other!r}" for other in others)
    return (
        f"read {height} × {width} numbers as {height} edges, one a row; if they are not, "
        f"pass {choices}, and if they are, input_format={EDGES!r}"
    )


def _is_small_grid(rows: Any) -> bool:
    """Tuples are how edges are written, so only lists and arrays count as a grid's rows."""
    if getattr(rows, "ndim", 2) != 2 or not 2 <= len(rows) <= _WIDEST_ROW:
        return False
    return all(
        (isinstance(row, list) or (isinstance(row, np.ndarray) and row.ndim == 1))
        and 2 <= len(row) == len(rows[0]) <= _WIDEST_ROW
        and all(isinstance(cell, Real) for cell in row)
        for row in rows
    )


def as_matrix(cells: Any) -> Iterator[Rows]:
    array = _array(cells)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"a matrix must be square, not of shape {array.shape}")
    return arrays.from_matrix(array, range(len(array)))


def as_edge_index(cells: Any) -> Iterator[Rows]:
    """Read a row of sources, one of targets and perhaps one of weights."""
    lines = list(cells) if isinstance(cells, list | tuple) else _array(cells)
    if getattr(lines, "ndim", 2) != 2 or not 2 <= len(lines) <= 3:
        raise InputError(f"an edge index has 2 rows, or 3 with the weights, not {show(cells)}")
    u, v, *w = (_line(line) for line in lines)
    if len(lengths := {len(line) for line in (u, v, *w)}) > 1:
        raise InputError(f"the rows of an edge index differ in length: {sorted(lengths)}")
    u, v = (arrays.ids_of(ids) if isinstance(ids, np.ndarray) else ids for ids in (u, v))
    return edge_rows(u, v, w[0] if w else None, lambda index: f"edge {index}")


def _line(cells: Any) -> Any:
    if isinstance(cells, list | tuple):
        return cells
    array = _array(cells)
    if array.ndim != 1:
        raise InputError(f"expected a row of an edge index, not {show(cells)}")
    refuse_missing(np.ma.getmaskarray(array), "a masked value")
    return np.asarray(array)


def _array(cells: Any) -> Any:
    if np.ma.isMaskedArray(cells):
        return cells
    if not isinstance(cells, list | tuple):
        return np.asarray(cells)
    # A common type would round large integers, and give a float32 other digits.
    rows = [list(row) if isinstance(row, np.ndarray) and row.ndim else row for row in cells]
    try:
        return np.array(rows, object)
    except ValueError:
        raise InputError(f"expected rows of numbers, not {show(cells)}") from None
