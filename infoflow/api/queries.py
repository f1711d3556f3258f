"""The queries that a hierarchy, an engine and a client share."""

from collections.abc import Hashable
from fractions import Fraction
from typing import Any, Protocol

from infoflow.engine.model.cluster import Cluster
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.frames import tree_frame
from infoflow.stream.events.numbers import Number, to_fraction
from infoflow.stream.events.updates import check_id


class _View(Protocol):
    def spell(self, name: Hashable) -> Hashable: ...
    def tree(self) -> Snapshot: ...
    def critical_values(self) -> list[Fraction]: ...
    def root(self) -> Cluster | None: ...
    def clusters(self, threshold: Fraction) -> list[Cluster]: ...
    def cluster_of(self, name: Hashable, threshold: Fraction) -> Cluster | None: ...
    def level(self, a: Hashable, b: Hashable) -> Fraction: ...
    def weight(self, a: Hashable, b: Hashable) -> Fraction: ...


class Queries:
    """What can be asked of any hierarchy. An unknown node is like one without edges.

    Where no id is a number, 7 finds the node "7".
    """

    _view: _View

    @property
    def critical_values(self) -> list[Fraction]:
        """The distinct strengths of the clusters, ascending."""
        return self._view.critical_values()

    @property
    def root(self) -> Cluster | None:
        """The cluster of all nodes, or None if there are fewer than two."""
        return self._view.root()

    def clusters(self, threshold: Number = 0) -> list[Cluster]:
        """Return the maximal sets of strength strictly above the threshold, largest first."""
        return self._view.clusters(to_fraction(threshold, "threshold"))

    def cluster_of(self, node: Hashable, threshold: Number = 0) -> Cluster | None:
        """Return the cluster at the threshold that holds the node, if there is one."""
        return self._view.cluster_of(self._node(node), to_fraction(threshold, "threshold"))

    def level(self, u: Hashable, v: Hashable) -> Fraction:
        """Return the strength of the smallest cluster that holds both nodes."""
        return self._view.level(self._node(u), self._node(v))

    def weight(self, u: Hashable, v: Hashable) -> Fraction:
        """Return the weight of an edge, or 0 if there is none."""
        return self._view.weight(self._node(u), self._node(v))

    def labels(self, threshold: Number = 0) -> dict[Hashable, int]:
        """Return the id of each node's cluster at the threshold. A node in none is left out."""
        cut, tree = to_fraction(threshold, "threshold"), self._view.tree()
        return {node: tree.ids[c] for c in tree.cut(cut) for node in tree.members_of(c)}

    def to_frame(self, threshold: Number | None = None) -> Any:
        """Return a pandas frame of `node`, `cluster` and `strength`, with a row for every node.

        The cluster is the one at the threshold, or without one the node's smallest.
        """
        cut = None if threshold is None else to_fraction(threshold, "threshold")
        return tree_frame(self._view.tree(), cut)

    def _node(self, name: Hashable) -> Hashable:
        check_id(name)
        return self._view.spell(name)
