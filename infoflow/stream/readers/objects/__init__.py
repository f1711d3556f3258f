"""Graphs that are Python objects. No library is imported: whoever holds its object already has."""

import logging
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.extras import need
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ColumnsOption
from infoflow.stream.readers.objects import arrays, frames, graphs, shapes
from infoflow.stream.readers.objects.shapes import EDGE_INDEX, EDGES, MATRIX
from infoflow.stream.readers.objects.tuples import rows_of
from infoflow.stream.readers.objects.values import WEIGHT

log = logging.getLogger("infoflow")

_VIEWS = "networkx.classes.reportviews", "OutEdgeView", "OutEdgeDataView"
_SPARSE = "scipy.sparse", "sparray", "spmatrix"


def read_object(
    graph: Any,
    weight: Hashable = WEIGHT,
    columns: ColumnsOption | None = None,
    form: str | None = None,
) -> Iterator[Rows]:
    """Yield the rows of a graph, a matrix, a table or an iterable of edges.

    `form` is one of `shapes.FORMATS`, or None to go by the object's type and shape.
    """
    if is_a(graph, "pandas", "DataFrame") and form != EDGE_INDEX:
        return frames.from_pandas(graph, weight, columns, form)
    if form in (None, EDGES):
        if (table := arrow_table(graph)) is not None:
            return frames.from_arrow(table, weight, columns)
        if isinstance(graph, np.ndarray) and graph.dtype.names and graph.ndim == 1:
            return frames.from_records(graph, weight, columns)
    if read := _graph_reader(graph):
        refuse_options(WEIGHT, columns)
        _refuse_form(form, EDGES, "a graph")
        return read(graph, weight)
    refuse_options(weight, columns)
    if is_a(graph, *_SPARSE):
        _refuse_form(form, MATRIX, "a sparse matrix")
        return arrays.from_sparse(graph)
    if is_keyed(graph):
        _refuse_form(form, EDGES, "a mapping")
        return rows_of(keyed_edges(graph))
    if form == MATRIX:
        return shapes.as_matrix(graph)
    if form == EDGE_INDEX:
        return shapes.as_edge_index(graph)
    if isinstance(graph, np.ndarray) and form is None and arrays.is_matrix(graph):
        return arrays.from_matrix(graph, range(len(graph)))
    if not isinstance(graph, Iterable):
        raise InputError(
            f"expected a path or a list of edges, a graph, a matrix or a table, not {show(graph)}"
        )
    if form is None and (warning := shapes.doubt(graph)):
        log.warning("%s", warning)
    return arrays.from_array(graph) if isinstance(graph, np.ndarray) else rows_of(graph)


def object_options(reading: Mapping[str, Any]) -> tuple[ColumnsOption | None, str | None]:
    """Return `columns` and `input_format`, and refuse the options that only a file has."""
    for name in reading:
        if name not in ("columns", "input_format", "bipartite"):
            raise InputError(f"{name}= applies only to a file")
    shapes.check_format(reading.get("input_format"))
    return reading.get("columns"), reading.get("input_format")


def refuse_weight(weight: Hashable) -> None:
    if weight != WEIGHT:
        raise InputError("weight= applies to graph objects and tables; for a file, pass columns=")


def refuse_options(weight: Hashable, columns: ColumnsOption | None) -> None:
    refuse_weight(weight)
    if columns is not None:
        raise InputError("columns= applies only to a file or a table with named columns")


def _refuse_form(form: str | None, own: str, what: str) -> None:
    if form not in (None, own):
        raise InputError(f"input_format={form!r} does not apply to {what}")


def is_a(value: object, module: str, *classes: str) -> bool:
    found = (getattr(sys.modules.get(module), name, None) for name in classes)
    return isinstance(value, tuple(filter(None, found)))


def arrow_table(value: Any) -> Any:
    """Return an Arrow or polars table as Arrow's, and None for anything else."""
    if is_a(value, "pyarrow", "Table", "RecordBatch") or is_a(value, "polars", "DataFrame"):
        return need("pyarrow", "parquet").table(value)
    return None


def _graph_reader(value: Any) -> Callable[[Any, Hashable], Iterator[Rows]] | None:
    if is_a(value, "networkx", "Graph"):
        return graphs.from_networkx
    if is_a(value, "igraph", "Graph"):
        return graphs.from_igraph
    return graphs.from_edge_view if is_a(value, *_VIEWS) else None


def is_library_object(value: Any) -> bool:
    """Say whether this is a graph, a sparse matrix or a table, which iterate as something else."""
    table = is_a(value, "pandas", "DataFrame") or arrow_table(value) is not None
    return table or is_a(value, *_SPARSE) or bool(_graph_reader(value))


def is_keyed(value: Any) -> bool:
    """Say whether iterating would give the pairs alone, or the weights alone."""
    series = is_a(value, "pandas", "Series") and value.index.nlevels == 2
    return series or isinstance(value, Mapping)


def keyed_edges(weights: Any) -> Iterator[tuple[Any, Any, Any]]:
    values = weights.values() if isinstance(weights, Mapping) else weights.to_numpy()
    for pair, weight in zip(weights.keys(), values, strict=True):
        if not isinstance(pair, tuple | frozenset) or len(pair) != 2:
            raise InputError(f"expected a mapping from (u, v) to weight, not the key {show(pair)}")
        u, v = pair
        yield u, v, weight
