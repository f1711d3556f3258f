"""The verifier's flow test: does a graph hold a vertex set that is too dense?

A set S is too dense when its edges weigh more than limit * (|S| - 1). Split each edge's weight into
shares held by its two ends. If one vertex holds nothing and no other holds more than the limit,
then no set with that vertex is too dense, because a set's edges are held by its own vertices. So
that vertex can be deleted, and the next one tried on the shares that remain.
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
        self._room = dict.fromkeys(graph, limit)  # negative where a vertex holds too much
        self._delete([v for v in graph if self._degree[v] <= limit])

    def edges_left(self) -> int:
        """Count the edges that need the flow test."""
        return sum(map(len, self._graph.values())) // 2

    def find_dense_set(self) -> list[int] | None:
        order = sorted(self._graph, key=self._degree.__getitem__)
        self._deal(order)
        stuck = self._drain(order)
        while order and not stuck:
            root = order.pop()
            if root in self._graph:
                self._room[root] -= self._limit
                stuck = self._drain([root])
                self._delete([root])
        return stuck

    def _delete(self, vertices: list[int]) -> None:
        """Also delete whatever falls to a degree within the limit: it cannot make a set dense."""
        while vertices:
            v = vertices.pop()
            for u, weight in self._graph.pop(v, {}).items():
                del self._graph[u][v]
                self._room[u] += self._shares[u].pop(v, 0)
                self._degree[u] -= weight
                if self._degree[u] <= self._limit:
                    vertices.append(u)

    def _deal(self, order: list[int]) -> None:
        """Any first shares would do. Vertices with few edges have few choices, so they go first."""
        rank = {v: i for i, v in enumerate(order)}
        for v in order:
            for u in sorted(self._graph[v], key=rank.__getitem__, reverse=True):
                if rank[u] > rank[v]:
                    weight = self._graph[v][u]
                    taken = max(0, min(weight, self._room[v]))
                    self._hold(v, u, taken)
                    self._hold(u, v, weight - taken)

    def _hold(self, v: int, u: int, more: int) -> None:
        self._room[v] -= more
        if share := self._shares[v].pop(u, 0) + more:
            self._shares[v][u] = share

    def _drain(self, sources: list[int]) -> list[int] | None:
        """Move all excess to vertices with room, or return the set in which it is stuck.

        That set is full, and holds shares of its own edges only, so it is too dense.
        """
        while sources := [v for v in sources if self._room[v] < 0]:
            reached, came_from = self._search(sources)
            if all(self._room[v] <= 0 for v in reached):
                return reached
            self._push(reached, came_from)
        return None

    def _search(self, sources: list[int]) -> tuple[list[int], dict[int, int]]:
        """Follow positive shares breadth first, until there is room in sight for all excess."""
        reached, came_from = list(sources), {v: v for v in sources}
        room, wanted = self._room, -sum(self._room[v] for v in sources)
        for v in reached:
            for u in self._shares[v]:
                if u not in came_from:
                    came_from[u] = v
                    reached.append(u)
                    wanted -= room[u]
            if wanted <= 0:
                break
        return reached, came_from

    def _push(self, reached: list[int], came_from: dict[int, int]) -> None:
        """Send down the search trees as much as each branch can take."""
        takes = {v: max(0, self._room[v]) for v in reached}
        for v in reversed(reached):
            if takes[v] and (above := came_from[v]) != v:
                takes[v] = min(takes[v], self._shares[above][v])
                takes[above] += takes[v]
        for v in reached:
            if takes[v] and (above := came_from[v]) != v and self._room[above] < 0:
                amount = min(takes[v], -self._room[above])
                self._hold(above, v, -amount)
                self._hold(v, above, amount)
