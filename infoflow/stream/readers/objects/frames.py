"""Tables: data frames, Arrow tables and record arrays."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.columns import (
    Columns,
    named_ends,
    time_column,
    time_columns,
    told_columns,
    weight_column,
)
from infoflow.stream.readers.common.options import ColumnsOption
from infoflow.stream.readers.common.packed import listed
from infoflow.stream.readers.objects.arrays import from_matrix, holds_text
from infoflow.stream.readers.objects.shapes import MATRIX
from infoflow.stream.readers.objects.values import WEIGHT, check_nodes, edge_rows, refuse_missing


def from_pandas(
    given: Any, weight: Hashable, told: ColumnsOption | None, form: str | None
) -> Iterator[Rows]:
    frame = edge_frame(given, told, form)
    if frame is None:
        return _from_square(given, weight, told)

    def column(at: int, ids: bool) -> Any:
        series = frame.iloc[:, at]
        refuse_missing(series.isna().to_numpy(), show(frame.columns[at]))
        return listed(series) if ids else series.to_numpy()

    numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
    return _from_table(list(frame.columns), numeric, column, weight, told)


def edge_frame(frame: Any, told: ColumnsOption | None, form: str | None) -> Any:
    """Return the frame with the edges' ends among its columns, or None if it is a matrix."""
    if form == MATRIX:
        return None
    if form is None and told is None:
        if _matrix_order(frame) is not None:
            return None
        if _unnamed(frame.columns) and _is_labelled_square(frame):
            raise InputError("for a matrix, give rows and columns the same labels")
    labels = list(frame.columns)
    if any(name is not None for name in frame.index.names) and not _has_ends(labels, told):
        return frame.reset_index(allow_duplicates=True)  # as after a groupby on the two ends
    return frame


def _has_ends(labels: list[Hashable], told: ColumnsOption | None) -> bool:
    try:
        return bool(_ends(labels) if told is None else _told(labels, told))
    except InputError:
        return False


def _from_square(frame: Any, weight: Hashable, told: ColumnsOption | None) -> Iterator[Rows]:
    if weight != WEIGHT or told is not None:
        option = "weight" if told is None else "columns"
        raise InputError(f"{option}= does not apply to a square frame, which is a matrix")
    order = _matrix_order(frame)
    if order is None:
        raise InputError("for a matrix, give rows and columns the same labels")
    return from_matrix(_matrix(frame.iloc[:, order]), frame.index.tolist())


def from_arrow(table: Any, weight: Hashable, told: ColumnsOption | None) -> Iterator[Rows]:
    def column(at: int, ids: bool) -> Any:
        values = table.column(at)
        refuse_missing(values.is_null().to_numpy(), show(table.column_names[at]))
        if ids and not str(values.type).startswith(("int8", "int16", "int32", "int64", "uint")):
            return values.to_pylist()
        return listed(values.to_numpy()) if ids else values.to_numpy()

    kinds = ("int", "uint", "float", "double", "halffloat", "decimal")
    numeric = [str(field.type).startswith(kinds) for field in table.schema]
    return _from_table(table.column_names, numeric, column, weight, told)


def from_records(array: Any, weight: Hashable, told: ColumnsOption | None) -> Iterator[Rows]:
    names = list(array.dtype.names)

    def column(at: int, ids: bool) -> Any:
        values = array[names[at]]
        refuse_missing(np.ma.getmaskarray(values), show(names[at]))
        return listed(values) if ids else np.asarray(values)

    numeric = [array.dtype[name].kind in "iuf" for name in names]
    return _from_table(names, numeric, column, weight, told)


def _matrix_order(frame: Any) -> list[int] | None:
    """If rows and columns have the same labels, return each row's column."""
    if frame.shape[0] != frame.shape[1] or frame.empty:
        return None
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    keys = rows
    if set(rows) != set(columns):  # read_csv makes numbers of the index, but not of the header
        keys, columns = list(map(str, rows)), list(map(str, columns))
    if set(keys) != set(columns) or (_unnamed(columns) and holds_text(frame.to_numpy())):
        return None
    check_nodes(rows, "row")
    place = {label: at for at, label in enumerate(columns)}
    return [place[key] for key in keys]


def _is_labelled_square(frame: Any) -> bool:
    square = frame.shape[0] == frame.shape[1] > 0 and frame.index.dtype.kind not in "iu"
    return square and not holds_text(frame.to_numpy())


def _matrix(frame: Any) -> Array:
    columns = [series.to_numpy() for _, series in frame.items()]
    if len({column.dtype for column in columns}) == 1:
        return np.column_stack(columns)
    # A common type would round large integers, and give a float32 other digits.
    cells = np.empty(frame.shape, object)
    for at, column in enumerate(columns):
        cells[:, at] = list(column)
    return cells


def _unnamed(labels: Sequence[Hashable]) -> bool:
    """Say whether these are the labels that pandas, NumPy or Arrow, or polars make up."""
    names = list(map(str, labels))
    patterns = (("{}", 0), ("f{}", 0), ("column_{}", 0), ("column_{}", 1))
    return any(names == [p.format(k + base) for k in range(len(names))] for p, base in patterns)


def _ends(labels: Sequence[Hashable]) -> tuple[int, int] | None:
    if 2 <= len(labels) <= 4 and _unnamed(labels):
        return 0, 1
    try:
        return named_ends(list(map(str, labels)))
    except InputError:
        return None


def _remaining_pair(
    labels: list[Hashable], numeric: list[bool], weight: Hashable
) -> tuple[int, int] | None:
    """Whatever their names, the ends are the two columns beside the weight, or the two of text."""
    if len(labels) == 3 and weight in labels:
        rest = [at for at, label in enumerate(labels) if label != weight]
    else:
        rest = [at for at in range(len(labels)) if not numeric[at]]
    alike = len(rest) == 2 and numeric[rest[0]] == numeric[rest[1]]
    return (rest[0], rest[1]) if alike and len(labels) <= 3 and not _has_time(labels) else None


def _has_time(labels: list[Hashable]) -> bool:
    return bool(time_columns(list(map(str, labels))))


def _from_table(
    labels: list[Hashable],
    numeric: list[bool],
    column: Callable[[int, bool], Any],
    weight: Hashable,
    told: ColumnsOption | None,
) -> Iterator[Rows]:
    if not labels:
        return iter(())
    u, v, w, _ = table_columns(labels, numeric, weight, told)
    sources, targets = column(u, True), column(v, True)
    if numeric[u] != numeric[v]:
        refuse_mixed_ids(sources, targets)
    return edge_rows(sources, targets, None if w is None else column(w, False))


def table_columns(
    labels: list[Hashable], numeric: list[bool], weight: Hashable, told: ColumnsOption | None
) -> Columns:
    """Find each column's role, for `cluster` and for a live engine alike."""
    if told is not None:
        found = _told(labels, told)
        if weight == WEIGHT:
            return found
        return found._replace(weight=_weight_position(labels, numeric, found[:2], weight))
    ends = _ends(labels) or _remaining_pair(labels, numeric, weight)
    if ends is None:
        raise InputError(
            f"cannot tell the source and the target among the columns {show(labels)}; name them "
            "with columns=, or for a matrix give rows and columns the same labels"
        )
    at = _weight_position(labels, numeric, ends, weight)
    if len(labels) == 4 and _unnamed(labels) and at != 3:
        return Columns(*ends, at, 3)
    free = ["" if k in (*ends, at) else str(label) for k, label in enumerate(labels)]
    return Columns(*ends, at, time_column(free))


def _told(labels: list[Hashable], told: ColumnsOption) -> Columns:
    if isinstance(told, Mapping):  # a label that is a number wins over a position
        told = {role: str(name) if name in labels else name for role, name in told.items()}
    try:
        return told_columns(told, list(map(str, labels)))
    except InputError as error:
        raise InputError(error.cause.replace("--columns", "columns=")) from None


def _weight_position(
    labels: list[Hashable], numeric: list[bool], ends: tuple[int, int], weight: Hashable
) -> int | None:
    if weight is None:
        return None
    if weight != WEIGHT or labels.count(weight) == 1:
        if labels.count(weight) != 1 or labels.index(weight) in ends:
            raise InputError(f"weight={show(weight)} must name one other column of {show(labels)}")
        return labels.index(weight)
    if _unnamed(labels):
        return 2 if len(labels) > 2 else None
    free = ["" if at in ends else str(label) for at, label in enumerate(labels)]
    try:
        found = weight_column(free)
    except InputError:
        raise InputError(f"several of {show(labels)} could be the weight; pass weight=") from None
    taken = {*ends, *time_columns(free)}
    others = [label for at, label in enumerate(labels) if numeric[at] and at not in taken]
    if found is None and others:
        raise InputError(
            f"no column is called 'weight'; pass weight={show(others[0])} or another column, "
            "or weight=None to count each row as 1"
        )
    return found


def refuse_mixed_ids(sources: Sequence[Any], targets: Sequence[Any]) -> None:
    names = {*sources, *targets}
    twins = (name for name in names if not isinstance(name, str) and str(name) in names)
    if (twin := next(twins, None)) is not None:
        raise InputError(
            f"one column has the id {show(twin)} and the other {show(str(twin))}, which would be "
            "two nodes; give both columns one type"
        )
