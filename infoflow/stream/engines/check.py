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

_OTHER_WEIGHTS = "the engine holds other weights than the events give"


class Checker:
    def __init__(
        self, width: int | None, resolution: Fraction, half_life: int | None = None
    ) -> None:
        self._width, self._resolution, self._half_life = width, resolution, half_life
        self._faded: dict[tuple[int, int], tuple[float, int]] = {}  # steps, and at what time
        self._index: dict[Hashable, int] = {}
        self._weights: Counter[tuple[int, int]] = Counter()
        self._events: list[tuple[int, tuple[int, int], int]] = []
        self._now = -(2**63)

    def find_fault(self, adds: Batch, tree: Snapshot) -> str | None:
        """Take in a batch of adds, and say how the engine's hierarchy is wrong, if it is."""
        self._add(adds)
        if fault := self._wrong_decay(tree.graph) if self._half_life else self._wrong(tree.graph):
            return fault
        cold = solve_graph(tree.graph)
        if (cold.parent, cold.levels) != (tree.parent, tree.levels) or (
            cold.home != tree.home
        ).any():
            return "the engine's clusters differ from those of a cold solve"
        return None

    def _wrong(self, held: Graph) -> str | None:
        # Numbering the nodes as the engine does makes equal graphs equal arrays.
        position = np.array([held.index.get(name, -1) for name in self._index], np.int32)
        pairs = position[np.array(list(self._weights), np.int32).reshape(-1, 2)]
        if (pairs < 0).any() or len(np.unique(pairs)) != len(held.names):
            return "the engine holds other nodes than the events give"
        size = int(held.unit / self._resolution)
        weights = np.array(
            [-1 if w % size else w // size for w in self._weights.values()], np.int64
        )
        graph = Graph.from_rows(held.names, pairs[:, 0], pairs[:, 1], weights, held.unit)
        for column in ("u", "v", "weight"):
            if not np.array_equal(getattr(graph, column), getattr(held, column)):
                return _OTHER_WEIGHTS
        return None

    def _wrong_decay(self, held: Graph) -> str | None:
        true = {pair: self._fade(*then) for pair, then in self._faded.items()}
        number, size = (
            [self._index[name] for name in held.names],
            float(held.unit / self._resolution),
        )
        ends = zip(held.u.tolist(), held.v.tolist(), (held.weight * size).tolist(), strict=True)
        found = {(min(number[u], number[v]), max(number[u], number[v])): w for u, v, w in ends}
        slack = max(1, sum(true.values()) * 2**-40)
        for pair in true.keys() | found.keys():
            if abs(found.get(pair, 0) - true.get(pair, 0)) > true.get(pair, 0) / 100 + slack:
                return _OTHER_WEIGHTS
        self._faded = {pair: (w, self._now) for pair, w in true.items() if w > 2**-10}
        return None

    def _fade(self, steps: float, time: int) -> float:
        return float(steps * 2 ** ((time - self._now) / (self._half_life or 1)))

    def _add(self, adds: Batch) -> None:
        numbers = [self._index.setdefault(name, len(self._index)) for name in adds.names]
        for _, u, v, weight, time in adds.rows.tolist():
            a, b = sorted((numbers[u], numbers[v]))
            self._now = max(self._now, time)
            weight *= adds.multiple
            if a != b and self._half_life:
                before = self._fade(*self._faded.get((a, b), (0, time)))
                self._faded[a, b] = before + self._fade(weight, time), self._now
            elif a != b:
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
