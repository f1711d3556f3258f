"""The queries that a hierarchy, an engine and a client share."""

from collections.abc import Hashable
from fractions import Fraction
from typing import Protocol

from infoflow.engine.model.cluster import Cluster
from infoflow.stream.events.numbers import Number, to_fraction
from infoflow.stream.events.updates import check_id


class _View(Protocol):
    def critical_values(self) -> list[Fraction]: ...
    def root(self) -> Cluster | None: ...
    def clusters(self, threshold: Fraction) -> list[Cluster]: ...
    def cluster_of(self, name: Hashable, threshold: Fraction) -> Cluster | None: ...
    def level(self, a: Hashable, b: Hashable) -> Fraction: ...
    def weight(self, a: Hashable, b: Hashable) -> Fraction: ...


class Queries:
    """What can be asked of any hierarchy. An unknown node is like one without edges."""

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
        check_id(node)
        return self._view.cluster_of(node, to_fraction(threshold, "threshold"))

    def level(self, u: Hashable, v: Hashable) -> Fraction:
        """Return the strength of the smallest cluster that holds both nodes."""
        check_id(u)
        check_id(v)
        return self._view.level(u, v)

    def weight(self, u: Hashable, v: Hashable) -> Fraction:
        """Return the weight of an edge, or 0 if there is none."""
        check_id(u)
        check_id(v)
        return self._view.weight(u, v)
