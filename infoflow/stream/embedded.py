"""The embedded engine: a live graph behind an optional window."""

from collections.abc import Hashable
from fractions import Fraction
from operator import eq

import numpy as np

from infoflow.engine.arrays import Array
from infoflow.engine.changes import Changes
from infoflow.engine.errors import InputError
from infoflow.engine.live import LiveGraph
from infoflow.engine.rows import REMOVE_NODE
from infoflow.stream.updates import Batch, check_id
from infoflow.stream.window import NEVER, Window


class Embedded:
    def __init__(self, width: int | None, resolution: Fraction) -> None:
        self.graph = LiveGraph(resolution)
        self.window = None if width is None else Window(width)

    def apply(self, batch: Batch, clock: int = NEVER) -> Changes:
        """Apply a batch whole or not at all, first moving the window's clock up to `clock`."""
        graph = self.graph
        with graph.lock:
            arrivals: dict[Hashable, int] = {}
            try:
                ends = [None] * (2 * len(batch.u))
                ends[::2], ends[1::2] = batch.u, batch.v  # type: ignore[assignment]
                items = graph.refer(ends, arrivals)
                for name in arrivals:
                    check_id(name)
            except (TypeError, InputError):
                _blame_id(batch)
                raise
            u, v = items[::2], items[1::2]
            rows = np.array((batch.op, u, v, batch.weight, batch.time), np.int64).T.copy()
            if self.window is None:
                changes = graph.apply(rows, list(arrivals))
            else:
                changes = self._apply_windowed(self.window, rows, list(arrivals), clock)
            changes.self_loops = sum(map(eq, u, v)) - batch.op.count(REMOVE_NODE)
            if graph.is_wasteful():
                renumbered = graph.compact()
                if self.window is not None:
                    self.window.renumber(renumbered)
            return changes

    def _apply_windowed(
        self, window: Window, rows: Array, arrivals: list[Hashable], clock: int
    ) -> Changes:
        plan = window.plan(rows, clock)
        try:
            changes = self.graph.apply(plan.rows, arrivals)
        except InputError as error:
            raise InputError(error.cause, int(plan.origin[error.index])) from None
        window.commit(plan)
        changes.late = plan.late
        return changes


def _blame_id(batch: Batch) -> None:
    for index, pair in enumerate(zip(batch.u, batch.v, strict=True)):
        try:
            for name in pair:
                check_id(name)
        except InputError as error:
            raise InputError(error.cause, index) from None
