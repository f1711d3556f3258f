"""One version of a graph with its groups, indexed for the page."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.page.naming import LEADS, Names, name_of
from infoflow.results.numerals import approximate

NO_GROUP = 0
_CANDIDATES = 30  # the best-known members, among whom those with a label lead
_TENURE = 0.6  # a lead stays while it has this share of the best degree, so that names last
_SHARES = np.linspace(0.05, 0.95, 10)


def groups_by_node(graph: Graph, labels: Mapping[Hashable, int]) -> Array:
    return np.fromiter(map(labels.get, graph.names, repeat(NO_GROUP)), np.int64, len(graph.names))


class Scene:
    def __init__(
        self, tree: Snapshot, group: Array, names: Names, beside: "Scene | None" = None
    ) -> None:
        """`group` has an id for each node. Groups keep the names that they have `beside`."""
        graph, count = tree.graph, len(tree.graph.names)
        self.tree, self.graph, self.group, self.names = tree, graph, group, names
        self.unit = approximate(graph.unit)
        self.degree = np.bincount(graph.u, minlength=count) + np.bincount(graph.v, minlength=count)
        self._leads: dict[int, list[Hashable]] = dict(beside._leads) if beside else {}
        self._order = np.lexsort((-self.degree, group))
        ids, starts, sizes = np.unique(group[self._order], return_index=True, return_counts=True)
        ranked = np.argsort(-sizes, kind="stable")
        rows = zip(*(column[ranked].tolist() for column in (ids, starts, sizes)), strict=True)
        # Largest first.
        self.spans = {id: slice(at, at + size) for id, at, size in rows if id != NO_GROUP}
        self._leads = {id: leads for id, leads in self._leads.items() if id in self.spans}

    @cached_property
    def strengths(self) -> Array:
        """Of each cluster, roughly."""
        return np.array([p / q * self.unit for p, q in self.tree.levels])

    def exact(self, c: int) -> str:
        return str(Fraction(*self.tree.levels[c]) * self.graph.unit)

    def members(self, id: int) -> Array:
        """Return a group's nodes, those with the most edges first."""
        return self._order[self.spans.get(id, slice(0))]

    def name(self, id: int) -> str:
        members = self.members(id)
        best, names = members[:_CANDIDATES].tolist(), self.graph.names
        kept, least = self._leads.get(id, []), _TENURE * self.degree[best[0]]

        def claim(node: int) -> tuple[bool, bool]:
            labelled = (self.names.get(names[node]) or {}).get("label")
            return not labelled, not (names[node] in kept and self.degree[node] >= least)

        leads = [names[node] for node in sorted(best, key=claim)[:LEADS]]
        self._leads[id] = kept if set(kept) == set(leads) else leads
        return name_of(self.names, self._leads[id], len(members))

    def describe_group(self, id: int) -> dict[str, Any]:
        """`holds` samples the strengths up to which its members are in a cluster."""
        homes = self.tree.home[self.members(id)]
        holds = np.sort(self.strengths[homes])[(_SHARES * len(homes)).astype(int)]
        return {"id": id, "name": self.name(id), "size": len(homes), "holds": holds.tolist()}
