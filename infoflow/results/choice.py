"""What a user asked to see of a hierarchy: all of it, one cut, or the flat groups."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.grouping.groups import AFFINITIES, find_groups
from infoflow.results.selection import Selection, above, threshold_for


@dataclass(frozen=True)
class Choice:
    """Refuses a contradiction at once. With `flags`, errors name options and not keywords."""

    threshold: Fraction | None = None
    clusters: int | None = None
    groups: bool = False
    min_size: int | None = None
    affinity: str | None = None
    threads: int | None = None
    flags: bool = False
    granularity: float | None = None

    def __post_init__(self) -> None:
        given = {
            "threshold": self.threshold is not None,
            "clusters": self.clusters is not None,
            "groups": self.groups,
        }
        if len(ways := [self._name(way) for way in given if given[way]]) > 1:
            raise InputError(f"{ways[0]} and {ways[1]} exclude each other; give one")
        self._check_count("clusters", self.clusters, 1)
        self._check_count("min_size", self.min_size, 2)
        self._check_count("threads", self.threads, 1)
        if self.min_size is not None and not (self.groups or given["clusters"]):
            needed = f"{self._name('groups')} or {self._name('clusters')}"
            raise InputError(f"{self._name('min_size')} needs {needed}")
        if self.affinity is not None:
            self._check_affinity()
        if self.granularity is not None:
            self._check_granularity(self.granularity)

    def select(self, tree: Snapshot) -> Selection | None:
        """No selection stands for the whole hierarchy. Groups need the tree's edges."""
        if self.groups:
            return self.group(tree.graph)
        return above(tree, self.cut(tree), self.min_size or 2)

    def cut(self, tree: Snapshot) -> Fraction | None:
        """Return the threshold that was given, or the one for the number of clusters."""
        if self.clusters is None:
            return self.threshold
        return threshold_for(tree, self.clusters, self.min_size or 2)

    def group(self, graph: Graph) -> Selection:
        affinity, granularity = self.affinity or "auto", float(self.granularity or 1)
        found = find_groups(graph, self.min_size, affinity, self.threads, granularity)
        return Selection.of_groups(
            found.tree, found.clusters, found.owner, found.affinity, found.attached
        )

    def _name(self, keyword: str) -> str:
        return f"--{keyword.replace('_', '-')}" if self.flags else keyword

    def _check_count(self, keyword: str, count: object, least: int) -> None:
        whole = isinstance(count, Integral) and not isinstance(count, bool) and int(count) >= least
        if count is not None and not whole:
            name = self._name(keyword)
            raise InputError(f"{name} {show(count)} is not a whole number of {least} or more")

    def _check_granularity(self, given: object) -> None:
        name = self._name("granularity")
        if not self.groups:
            raise InputError(f"{name} needs {self._name('groups')}")
        number = isinstance(given, Real) and not isinstance(given, bool)
        if not (number and 0.001 <= (self.granularity or 0) <= 1000):
            raise InputError(f"{name} {show(given)} is not a number from 0.001 to 1000")

    def _check_affinity(self) -> None:
        name = self._name("affinity")
        if not self.groups:
            raise InputError(f"{name} needs {self._name('groups')}")
        if self.affinity not in AFFINITIES:
            raise InputError(f"{name} {show(self.affinity)} is not one of {', '.join(AFFINITIES)}")
