"""Graphs that are Python objects. No library is imported: whoever holds its object already has."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.extras import need
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.objects import arrays, frames, graphs
from infoflow.stream.readers.objects.tuples import rows_of
from infoflow.stream.readers.objects.values import WEIGHT


def read_object(graph: Any, weight: Hashable = WEIGHT) -> Iterator[Rows]:
    """Yield the rows of a graph, a matrix, a table or an iterable of edges."""
    if _is(graph, "networkx", "Graph"):
        return graphs.from_networkx(graph, weight)
    if _is(graph, "igraph", "Graph"):
        return graphs.from_igraph(graph, weight)
    if _is(graph, "pandas", "DataFrame"):
        return frames.from_pandas(graph, weight)
    if _is(graph, "pyarrow", "Table", "RecordBatch") or _is(graph, "polars", "DataFrame"):
        return frames.from_arrow(need("pyarrow", "parquet").table(graph), weight)
    if isinstance(graph, np.ndarray) and graph.dtype.names and graph.ndim == 1:
        return frames.from_records(graph, weight)
    refuse_weight(weight)
    if _is(graph, "scipy.sparse", "sparray", "spmatrix"):
        return arrays.from_sparse(graph)
    if isinstance(graph, np.ndarray):
        return arrays.from_array(graph)
    if _is(graph, "networkx.classes.reportviews", "OutEdgeView"):
        return graphs.from_edge_view(graph)
    if isinstance(graph, Mapping) or (_is(graph, "pandas", "Series") and graph.index.nlevels == 2):
        # Iterating would give the keys alone, or the weights alone.
        return rows_of(_keyed_edges(graph))
    if not isinstance(graph, Iterable):
        raise InputError(
            f"expected a path or a list of edges, a graph, a matrix or a table, not {show(graph)}"
        )
    return rows_of(graph)


def refuse_weight(weight: Hashable) -> None:
    if weight != WEIGHT:
        raise InputError("weight= applies to graph objects and tables; for a file, pass columns=")


def _is(value: object, module: str, *classes: str) -> bool:
    found = (getattr(sys.modules.get(module), name, None) for name in classes)
    return isinstance(value, tuple(filter(None, found)))


def _keyed_edges(weights: Any) -> Iterator[tuple[Any, Any, Any]]:
    values = weights.values() if isinstance(weights, Mapping) else weights.to_numpy()
    for pair, weight in zip(weights.keys(), values, strict=True):
        if not isinstance(pair, tuple | frozenset) or len(pair) != 2:
            raise InputError(f"expected a mapping from (u, v) to weight, not the key {show(pair)}")
        u, v = pair
        yield u, v, weight
