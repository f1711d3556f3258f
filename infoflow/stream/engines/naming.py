"""From the names of a batch to the items of a graph."""

from collections.abc import Hashable

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.jit import entry
from infoflow.engine.base.rows import OP, REMOVE_NODE, U, V
from infoflow.engine.live.graph import LiveGraph
from infoflow.stream.events.columns import Column
from infoflow.stream.events.updates import Batch, check_id


def to_rows(graph: LiveGraph, batch: Batch) -> tuple[Array, list[Hashable], int]:
    """Return a batch as the rows of rows.py, its new nodes, and how many self-loops it has."""
    arrivals: dict[Hashable, int] = {}
    try:
        items = graph.refer(batch.names, arrivals)
        for name in arrivals:
            check_id(name)
    except (TypeError, InputError):
        check_ids(batch)
        raise
    rows = batch.rows.copy()
    return rows, list(arrivals), _put_items(rows, np.array(items, np.int64))


def check_ids(batch: Batch) -> None:
    try:
        Column(batch.rows[:, U : V + 1].ravel(), batch.names).mapped(check_id)
    except InputError as error:
        raise InputError(error.cause, (error.index or 0) // 2) from None


@entry
def _put_items(rows: Array, items: Array) -> int:
    self_loops = 0
    for i in range(len(rows)):
        rows[i, U], rows[i, V] = items[rows[i, U]], items[rows[i, V]]
        if rows[i, U] == rows[i, V] and rows[i, OP] != REMOVE_NODE:
            self_loops += 1
    return self_loops
