"""The paper's MaxFlow: push-relabel with the highest-label rule, started from any preflow."""

from collections import defaultdict
from fractions import Fraction
from heapq import heapify, heappop, heappush
from typing import TypeAlias

Arcs: TypeAlias = dict[tuple[int, int], Fraction]
"""A capacity or a flow for each arc (tail, head). No two arcs are opposite."""

ZERO = Fraction(0)


def max_preflow(capacity: Arcs, source: int, sink: int, start: Arcs) -> tuple[Arcs, frozenset[int]]:
    """Return a maximum preflow, and the smallest sink side of a minimum cut.

    Excess that cannot reach the sink stays where it is: the cut does not depend on it, and the
    next threshold would only send it out again.
    """
    preflow = _Preflow(sink)
    for (tail, head), limit in capacity.items():
        preflow.add_arc(
            tail, head, limit, limit if tail == source else start.get((tail, head), ZERO)
        )
    while preflow.discharge_highest():
        pass
    flow = {(tail, head): preflow.residual[head][tail] for tail, head in capacity}
    return flow, frozenset(preflow.distances())


class _Preflow:
    """Residual capacities and excesses. A vertex without a label cannot reach the sink."""

    def __init__(self, sink: int) -> None:
        self.sink = sink
        self.residual: defaultdict[int, dict[int, Fraction]] = defaultdict(dict)
        self.excess: defaultdict[int, Fraction] = defaultdict(Fraction)
        self.label: dict[int, int] = {}

    def add_arc(self, tail: int, head: int, capacity: Fraction, flow: Fraction) -> None:
        self.residual[tail][head], self.residual[head][tail] = capacity, ZERO
        if flow:
            self._push(tail, head, flow)

    def distances(self) -> dict[int, int]:
        """Count the residual arcs to the sink, from each vertex that reaches it."""
        distance, queue = {self.sink: 0}, [self.sink]
        for head in queue:
            for tail in self.residual[head]:
                if tail not in distance and self.residual[tail][head]:
                    distance[tail] = distance[head] + 1
                    queue.append(tail)
        return distance

    def discharge_highest(self) -> bool:
        """Work from exact labels until they are stale, and tell whether any work is left."""
        self.label = self.distances()
        active = [(-d, v) for v, d in self.label.items() if v != self.sink and self.excess[v]]
        heapify(active)
        relabels = len(self.label)
        while active and relabels:
            _, vertex = heappop(active)
            for woken in self._push_downhill(vertex):
                heappush(active, (-self.label[woken], woken))
            if self.excess[vertex]:
                relabels -= 1
                if self._relabel(vertex):
                    heappush(active, (-self.label[vertex], vertex))
        return bool(active)

    def _push_downhill(self, tail: int) -> list[int]:
        """Push to the neighbours one label lower, and return those that had no excess before."""
        woken, below = [], self.label[tail] - 1
        for head, residual in self.residual[tail].items():
            if self.label.get(head) == below and residual:
                if head != self.sink and not self.excess[head]:
                    woken.append(head)
                self._push(tail, head, min(residual, self.excess[tail]))
                if not self.excess[tail]:
                    break
        return woken

    def _push(self, tail: int, head: int, amount: Fraction) -> None:
        self.residual[tail][head] -= amount
        self.residual[head][tail] += amount
        self.excess[tail] -= amount
        self.excess[head] += amount

    def _relabel(self, vertex: int) -> bool:
        """Lift a vertex just above its lowest residual neighbour, if it has one with a label."""
        del self.label[vertex]
        around = [
            self.label[v]
            for v, residual in self.residual[vertex].items()
            if v in self.label and residual
        ]
        if around:
            self.label[vertex] = min(around) + 1
        return bool(around)
