"""Recognising updates that come by column. Whoever holds a frame has imported its library."""

import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.columns import Column
from infoflow.stream.events.tables import Table
from infoflow.stream.readers.common.columns import named_columns, named_ends
from infoflow.stream.readers.common.options import ColumnsOption
from infoflow.stream.readers.objects import arrow_table, is_a, refuse_options
from infoflow.stream.readers.objects.frames import edge_frame, refuse_mixed_ids, table_columns
from infoflow.stream.readers.objects.values import WEIGHT

_OWN = "u", "v", "w", "t"


def table_of(
    updates: Any,
    weight: Hashable = WEIGHT,
    told: ColumnsOption | None = None,
    form: str | None = None,
    windowed: Callable[[], bool] = lambda: True,
) -> Table | None:
    """Return None for anything that has no columns of updates."""

    def labelled(labels: list[Any], cells_at: Callable[[int], Any]) -> Table | None:
        return _from_labelled(labels, cells_at, weight, told, windowed) if labels else None

    if isinstance(updates, np.ndarray):
        names = list(updates.dtype.names or ()) if updates.ndim == 1 else []
        if names and (len(names) > len(_OWN) or weight != WEIGHT or told is not None):
            return labelled(names, lambda at: updates[names[at]])
        if (table := _from_array(updates)) is not None:
            refuse_options(weight, told)
        return table
    if isinstance(updates, Mapping) and all(isinstance(key, str) for key in updates):
        if updates and told is None and not named_ends(list(updates)):
            # Any two keys would otherwise pass for columns, also those of an adjacency dict.
            raise InputError(
                f"cannot tell which of the columns {show(list(updates))} is which; "
                "call them u, v, w, op and t, or pass columns="
            )
        return labelled(list(updates), list(updates.values()).__getitem__)
    if is_a(updates, "pandas", "DataFrame"):
        frame = edge_frame(updates, told, form)
        return None if frame is None else labelled(list(frame), lambda at: frame.iloc[:, at])
    if (arrow := arrow_table(updates)) is not None:
        return labelled(arrow.column_names, arrow.column)
    return None


def doubt_of_records(array: Any) -> str | None:
    """Return a warning if the fields' names say otherwise than their positions."""
    names = array.dtype.names if isinstance(array, np.ndarray) else None
    if not names or len(names) > len(_OWN):
        return None
    try:
        found = named_columns(names)
    except InputError:
        return None
    if found is None or ({*found[:2]} == {0, 1} and found.weight == (2 if names[2:] else None)):
        return None
    return (
        f"read the fields {show(names)} by position, as u, v, w and t, whatever their names; "
        "to go by the names, pass columns= or a frame"
    )


def _from_array(array: Any) -> Table | None:
    """An array's rows are (u, v[, w[, t]]), whatever its fields are called."""
    fields = []
    if array.dtype.names and array.ndim == 1:
        fields = [array[name] for name in array.dtype.names]
    elif array.ndim == 2 and array.shape[1] <= len(_OWN) and array.dtype.kind not in "bc":
        fields = [] if isinstance(array, np.matrix) else list(array.T)
        fields[:2] = map(_whole, fields[:2])
    if not 2 <= len(fields) <= len(_OWN):
        return None
    fields = [f.tolist() if f.ndim != 1 or f.dtype.kind == "V" else f for f in fields]
    return Table(**{name: _column(name, field) for name, field in zip(_OWN, fields, strict=False)})


def _whole(ids: Any) -> Any:
    """Whole floats were integers until they shared an array with the weights."""
    if ids.dtype.kind == "f" and ((np.abs(ids) < np.float64(2**53)) & (ids == ids.round())).all():
        return ids.astype(np.int64)
    return ids


def _from_labelled(
    labels: list[Any],
    cells_at: Callable[[int], Any],
    weight: Hashable,
    told: ColumnsOption | None,
    windowed: Callable[[], bool],
) -> Table:
    cells = [cells_at(at) for at in range(len(labels))]
    numeric = list(map(_is_numeric, cells))
    found = table_columns(labels, numeric, weight, told)
    roles = {name: at for name, at in zip(_OWN, found, strict=True) if at is not None}
    if labels.count("op") > 1:
        raise InputError("two columns are called 'op'")
    if "op" in labels and labels.index("op") not in found:
        roles["op"] = labels.index("op")
    if "t" in roles and labels[roles["t"]] != "t" and not windowed():
        del roles["t"]  # as `cluster` ignores it, whatever it holds
    columns: dict[str, Column] = {}
    for name, at in roles.items():
        given = cells[at]
        if name not in ("u", "v") and (isinstance(given, str) or not hasattr(given, "__len__")):
            columns[name] = Column.constant(given, len(columns["u"]))
        else:
            columns[name] = _column(name, given)
    if "w" in columns and _is_boolean(cells[roles["w"]]):
        codes, values = columns["w"].coded()
        columns["w"] = Column(codes, [None if value is None else int(value) for value in values])
    if numeric[found.source] != numeric[found.target]:
        u, v = (columns[end].coded()[1] for end in "uv")
        refuse_mixed_ids(*([x for x in ids if isinstance(x, str | int)] for ids in (u, v)))
    return Table(**columns)


def _is_boolean(cells: Any) -> bool:
    if is_a(cells, "pyarrow", "Array", "ChunkedArray"):
        return str(cells.type) == "bool"
    return getattr(getattr(cells, "dtype", 0), "kind", "O") == "b"


def _is_numeric(cells: Any) -> bool:
    if is_a(cells, "pyarrow", "Array", "ChunkedArray"):
        return str(cells.type).startswith(("int", "uint", "float", "double", "half", "decimal"))
    if isinstance(cells, Sequence):
        cells = next(iter(cells), None)
    return (
        isinstance(cells, int | float) or getattr(getattr(cells, "dtype", 0), "kind", "O") in "iuf"
    )


def _column(name: str, cells: Any) -> Column:
    if is_a(cells, "pandas", "Series", "Index"):
        return _from_pandas(name, cells)
    if is_a(cells, "pyarrow", "Array", "ChunkedArray"):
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
