"""Recognising updates that come by column. Whoever holds a frame has imported its library."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.columns import Column
from infoflow.stream.events.tables import Table
from infoflow.stream.readers.common.columns import named_ends, time_column, weight_column

_FEW = 32  # rows, which are quicker one by one
_OWN = "u", "v", "w", "t", "op"


def table_of(updates: Any) -> Table | None:
    """Return None for anything that is to be read row by row."""
    if type(updates) is list:
        return None
    if type(updates) in (np.ndarray, np.recarray, np.memmap):
        return _from_array(updates)
    # A mapping with other keys is the list of its keys.
    if isinstance(updates, Mapping) and updates and all(isinstance(key, str) for key in updates):
        return _from_labelled(list(updates), list(updates.values()).__getitem__)
    if _is(updates, "pandas", "DataFrame") and updates.columns.nlevels == 1 and updates.shape[1]:
        return _from_labelled(list(updates.columns), lambda at: updates.iloc[:, at])
    if _is(updates, "pyarrow", "Table", "RecordBatch"):
        return _from_labelled(updates.column_names, updates.column)
    return None


def _is(value: object, module: str, *classes: str) -> bool:
    found = (getattr(sys.modules.get(module), name, None) for name in classes)
    return isinstance(value, tuple(filter(None, found)))


def _from_array(array: Any) -> Table | None:
    """An array's rows are (u, v[, w[, t]]), whatever its fields are called."""
    fields = []
    if array.dtype.names and array.ndim == 1:
        fields = [array[name] for name in array.dtype.names]
    elif array.ndim == 2 and array.shape[1] <= 4:
        fields = list(array.T)
    if not 2 <= len(fields) <= 4 or len(array) < _FEW:
        return None
    if any(field.ndim != 1 or field.dtype.kind == "V" for field in fields):
        return None
    return Table(**{name: _column(name, field) for name, field in zip(_OWN, fields, strict=False)})


def _from_labelled(labels: list[Any], cells_at: Callable[[int], Any]) -> Table:
    roles = _roles(labels)
    given = {name: cells_at(at) for name, at in roles.items()}
    if "w" not in roles:
        for at, label in enumerate(labels):
            # Counting each row as 1 would look right.
            if at not in roles.values() and _is_numeric(cells_at(at)):
                raise InputError(f"no column is the weight; call {show(label)} 'w', or drop it")
    columns: dict[str, Column] = {}
    for name, cells in given.items():
        if name not in ("u", "v") and (isinstance(cells, str) or not hasattr(cells, "__len__")):
            columns[name] = Column.constant(cells, len(columns["u"]))
        else:
            columns[name] = _column(name, cells)
    return Table(**columns)


def _roles(labels: list[Any]) -> dict[str, int]:
    names = list(map(str, labels))
    if 2 <= len(names) <= 4 and labels == list(range(len(names))):
        return dict(zip(_OWN, labels, strict=False))
    if len(set(names)) == len(names) and {"u", "v"} <= set(names) <= set(_OWN):
        return {name: names.index(name) for name in _OWN if name in names}
    try:
        if (ends := named_ends(names)) and names.count("op") < 2:
            free = ["" if at in ends else name for at, name in enumerate(names)]
            op = names.index("op") if "op" in names else None
            found = zip(_OWN, (*ends, weight_column(free), time_column(free), op), strict=True)
            return {name: at for name, at in found if at is not None}
    except InputError:
        pass  # its advice is for files
    raise InputError(
        f"cannot tell which of the columns {show(labels)} is which; call them u, v, w, op and t"
    )


def _is_numeric(cells: Any) -> bool:
    if _is(cells, "pyarrow", "Array", "ChunkedArray"):
        return str(cells.type).startswith(("int", "uint", "float", "double", "half", "decimal"))
    if isinstance(cells, Sequence):
        cells = next(iter(cells), None)
    return (
        isinstance(cells, int | float) or getattr(getattr(cells, "dtype", 0), "kind", "O") in "iuf"
    )


def _column(name: str, cells: Any) -> Column:
    if _is(cells, "pandas", "Series", "Index"):
        return _from_pandas(name, cells)
    if _is(cells, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(cells)
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind != "V":
        if np.ma.is_masked(cells):
            return _with_gaps(Column(np.asarray(cells)), np.ma.getmaskarray(cells))
        if cells.dtype != object:
            return Column(np.asarray(cells))
        cells = cells.tolist()
    if isinstance(cells, str | bytes) or not isinstance(cells, Sequence):
        raise InputError(f"column {name} must be an array of one dimension, not {show(cells)}")
    return Column.listing(cells) if name in ("u", "v") else Column.of_numbers(cells)


def _from_pandas(name: str, series: Any) -> Column:
    if getattr(series.dtype, "tz", None):
        series = series.array.tz_convert(None)
    if isinstance(series.dtype, np.dtype):
        if series.dtype != object:
            return Column(np.asarray(series))
        cells = series.tolist()
        for at in np.flatnonzero(series.isna()):
            cells[at] = None
        return _column(name, cells)
    if series.dtype.kind in "iuf" and not series.hasnans:
        return Column(series.to_numpy(series.dtype.numpy_dtype))
    codes, values = series.factorize()
    # Python's floats would give a float32 other digits.
    values = list(values.to_numpy()) if series.dtype.kind == "f" else values.tolist()
    return _with_gaps(Column(codes, values), codes < 0)


def _from_arrow(array: Any) -> Column:
    arrow = sys.modules["pyarrow"]
    if isinstance(array, arrow.ChunkedArray):
        array = array.combine_chunks()
    if arrow.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kinds = arrow.types.is_integer, arrow.types.is_floating, arrow.types.is_timestamp
    if any(is_kind(array.type) for is_kind in kinds):
        whole = array.fill_null(arrow.scalar(0, array.type)) if array.null_count else array
        column = Column(whole.to_numpy())
    elif arrow.types.is_nested(array.type) or array.null_count == len(array):
        return Column.listing(array.to_pylist())
    else:
        coded = array.dictionary_encode()
        column = Column(coded.indices.fill_null(0).to_numpy(), coded.dictionary.to_pylist())
    if array.null_count:
        return _with_gaps(column, array.is_null().to_numpy(zero_copy_only=False))
    return column


def _with_gaps(column: Column, missing: Any) -> Column:
    if not missing.any():
        return column
    codes, values = column.coded()
    return Column(np.where(missing, len(values), codes), [*values, None])
