"""The verifier's flow test: does a graph hold a vertex set that is too dense?

A set S is too dense when its edges weigh more than limit * (|S| - 1). Split each edge's weight into
shares held by its two ends. If one vertex holds nothing and no other holds more than the limit,
then no set with that vertex is too dense, because a set's edges are held by its own vertices. So
that vertex can be deleted, and the next one tried on the shares that remain. Where
excess is stuck, a set is overfull with shares of its own edges alone, and so is too dense.
"""

from typing import TypeAlias

Neighbours: TypeAlias = dict[int, dict[int, int]]
"""For each vertex, the weight of the edge to each neighbour."""


class Density:
    """One test, which uses up the graph it is given."""

    def __init__(self, graph: Neighbours, limit: int) -> None:
        self._graph = graph
        self._limit = limit
        self._degree = {v: sum(edges.values()) for v, edges in graph.items()}
        self._shares: Neighbours = {v: {} for v in graph}  # only the positive ones
        self._deficit = dict.fromkeys(graph, limit)  # negative where a vertex holds too much
        self._delete([v for v in graph if self._degree[v] <= limit])

    def edges_left(self) -> int:
        """Count the edges that need the flow test."""
        return sum(map(len, self._graph.values())) // 2

    def find_dense_set(self) -> list[int] | None:
        order = sorted(self._graph, key=self._degree.__getitem__)
        stuck = self._deal()
        while order and not stuck:
            pivot = order.pop()
            if pivot in self._graph:
                self._deficit[pivot] -= self._limit
                stuck = self._drain(pivot)
                self._delete([pivot])
        return stuck

    def _delete(self, vertices: list[int]) -> None:
        """Also delete whatever falls to a degree within the limit: it cannot make a set dense."""
        while vertices:
            v = vertices.pop()
            for u, weight in self._graph.pop(v, {}).items():
                del self._graph[u][v]
                self._deficit[u] += self._shares[u].pop(v, 0)
                self._degree[u] -= weight
                if self._degree[u] <= self._limit:
                    vertices.append(u)

    def _deal(self) -> list[int] | None:
        """Halve every edge, then let excess run to deficits in waves. Return where it is stuck."""
        for v, edges in self._graph.items():
            for u, weight in edges.items():
                self._hold(v, u, (weight + (v < u)) // 2)
        while any(self._deficit[v] < 0 for v in self._graph):
            distance = self._distances_to_deficit()
            if any(self._deficit[v] < 0 and v not in distance for v in self._graph):
                return [v for v in self._graph if v not in distance]
            for v in reversed(distance):
                if self._deficit[v] < 0:
                    for u in [u for u in self._shares[v] if distance.get(u) == distance[v] - 1]:
                        self._pass(v, u, self._shares[v][u])
        return None

    def _distances_to_deficit(self) -> dict[int, int]:
        """Count the steps along positive shares, and list the nearest vertices first."""
        reached = [v for v in self._graph if self._deficit[v] > 0]
        distance = dict.fromkeys(reached, 0)
        for v in reached:
            for u in self._graph[v]:
                if u not in distance and v in self._shares[u]:
                    distance[u] = distance[v] + 1
                    reached.append(u)
        return distance

    def _pass(self, v: int, u: int, most: int) -> None:
        """Hand excess of v to u, as a share of the edge between them."""
        if (amount := min(most, -self._deficit[v])) > 0:
            self._hold(v, u, -amount)
            self._hold(u, v, amount)

    def _hold(self, v: int, u: int, more: int) -> None:
        self._deficit[v] -= more
        if share := self._shares[v].pop(u, 0) + more:
            self._shares[v][u] = share

    def _drain(self, pivot: int) -> list[int] | None:
        """Move the pivot's excess to deficits, or return the set in which it is stuck."""
        while self._deficit[pivot] < 0:
            reached, came_from = self._search(pivot)
            if all(self._deficit[v] <= 0 for v in reached):
                return reached
            self._push(reached, came_from)
        return None

    def _search(self, pivot: int) -> tuple[list[int], dict[int, int]]:
        """Follow positive shares breadth first, until the deficit in sight takes all excess."""
        reached, came_from, wanted = [pivot], {pivot: pivot}, -self._deficit[pivot]
        for v in reached:
            for u in self._shares[v]:
                if u not in came_from:
                    came_from[u] = v
                    reached.append(u)
                    wanted -= self._deficit[u]
            if wanted <= 0:
                break
        return reached, came_from

    def _push(self, reached: list[int], came_from: dict[int, int]) -> None:
        """Send down the search tree as much as each branch can take."""
        takes = {v: self._deficit[v] for v in reached}
        for v in reversed(reached[1:]):
            if takes[v]:
                takes[v] = min(takes[v], self._shares[came_from[v]][v])
                takes[came_from[v]] += takes[v]
        for v in reached[1:]:
            if takes[v]:
                self._pass(came_from[v], v, takes[v])
