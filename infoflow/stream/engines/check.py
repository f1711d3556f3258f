"""Checking a live engine against a cold solve of the events, added up separately."""

import heapq
from collections import Counter
from collections.abc import Hashable
from fractions import Fraction

import numpy as np

from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.cold import solve_graph
from infoflow.stream.events.updates import Batch


class Checker:
    def __init__(self, width: int | None, resolution: Fraction) -> None:
        self._width, self._unit = width, resolution
        self._index: dict[Hashable, int] = {}
        self._weights: Counter[tuple[int, int]] = Counter()
        self._events: list[tuple[int, tuple[int, int], int]] = []
        self._now = -(2**63)

    def find_fault(self, adds: Batch, tree: Snapshot) -> str | None:
        """Take in a batch of adds, and say how the engine's hierarchy is wrong, if it is."""
        self._add(adds)
        # Numbering the nodes as the engine does makes equal hierarchies equal arrays.
        position = np.array([tree.graph.index.get(name, -1) for name in self._index], np.int32)
        pairs = position[np.array(list(self._weights), np.int32).reshape(-1, 2)]
        if (pairs < 0).any() or len(np.unique(pairs)) != len(tree.graph.names):
            return "the engine holds other nodes than the events give"
        weights = np.array(list(self._weights.values()), np.int64)
        graph = Graph.from_rows(tree.graph.names, pairs[:, 0], pairs[:, 1], weights, self._unit)
        for column in ("u", "v", "weight"):
            if not np.array_equal(getattr(graph, column), getattr(tree.graph, column)):
                return "the engine holds other weights than the events give"
        cold = solve_graph(graph)
        if (cold.parent, cold.levels) != (tree.parent, tree.levels) or (
            cold.home != tree.home
        ).any():
            return "the engine's clusters differ from those of a cold solve"
        return None

    def _add(self, adds: Batch) -> None:
        numbers = [self._index.setdefault(name, len(self._index)) for name in adds.names]
        for _, u, v, weight, time in adds.rows.tolist():
            a, b = sorted((numbers[u], numbers[v]))
            self._now = max(self._now, time)
            if a != b:
                self._change((a, b), weight)
                if self._width is not None:
                    heapq.heappush(self._events, (time + self._width, (a, b), weight))
        while self._events and self._events[0][0] <= self._now:
            _, pair, weight = heapq.heappop(self._events)
            self._change(pair, -weight)

    def _change(self, pair: tuple[int, int], amount: int) -> None:
        self._weights[pair] += amount
        if not self._weights[pair]:
            del self._weights[pair]
