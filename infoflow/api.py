"""The public `cluster`, `Hierarchy` and `Engine`: thin fronts over the rooms below."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, Protocol, TypedDict, Unpack

import numpy as np

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.changes import Changes
from infoflow.engine.cluster import Cluster
from infoflow.engine.errors import InputError, show
from infoflow.engine.graph import Graph
from infoflow.engine.snapshot import Snapshot
from infoflow.results.choice import Choice
from infoflow.results.document import EdgeCount, describe, describe_selection
from infoflow.results.files import replacing
from infoflow.results.formats import write_result
from infoflow.results.groups import Groups
from infoflow.results.linkage import linkage, linkage_distance
from infoflow.results.plot import check_plot, draw, save
from infoflow.results.selection import Selection
from infoflow.stream.collect import collect
from infoflow.stream.files.options import ReadKeywords, ReadOptions
from infoflow.stream.files.reader import read_rows
from infoflow.stream.hyperedges import distinct_nodes, hyperedges_of
from infoflow.stream.numbers import Number, parse_resolution, parse_time, parse_window, to_fraction
from infoflow.stream.objects import read_object, refuse_weight
from infoflow.stream.objects.values import WEIGHT
from infoflow.stream.updates import Batch, Encoder, Update, check_id


class _View(Protocol):
    def critical_values(self) -> list[Fraction]: ...
    def root(self) -> Cluster | None: ...
    def clusters(self, threshold: Fraction) -> list[Cluster]: ...
    def cluster_of(self, name: Hashable, threshold: Fraction) -> Cluster | None: ...
    def level(self, a: Hashable, b: Hashable) -> Fraction: ...
    def weight(self, a: Hashable, b: Hashable) -> Fraction: ...


class _ChoiceKeywords(TypedDict, total=False):
    clusters: int | None
    groups: bool
    min_size: int | None
    affinity: str | None


class _Queries:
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


class Hierarchy(_Queries):
    """All clusters of all thresholds, immutable. Iterating gives them, parents first."""

    _view: Snapshot

    def __init__(
        self,
        snapshot: Snapshot,
        restrict: Callable[[list[Hashable]], Snapshot] | None = None,
        hyperedges: int | None = None,
    ) -> None:
        # A source that is no graph brings `restrict`, which solves it for some of its nodes: two
        # or more, distinct, and in the order of `nodes`.
        self._view = snapshot
        self._restrict = restrict
        self._hyperedges = hyperedges

    @property
    def nodes(self) -> list[Hashable]:
        """All nodes, in order of first appearance."""
        return list(self._view.graph.names)

    @property
    def unit(self) -> Fraction:
        """The step to which each row's weight was rounded."""
        return self._view.graph.unit

    def partition(self, threshold: Number = 0) -> list[frozenset[Hashable]]:
        """Return the clusters at the threshold, largest first, then each other node alone."""
        return _completed(self.clusters(threshold), self.nodes)

    def threshold_for(self, clusters: int, min_size: int = 2) -> Fraction:
        """Return the threshold whose number of clusters of `min_size` or more is nearest."""
        return Choice(clusters=clusters, min_size=min_size).cut(self._view) or Fraction(0)

    def groups(self, min_size: int | None = None, affinity: str = "auto") -> Groups:
        """Return one flat grouping, cut from the exact hierarchy of an affinity of the weights."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity)
        self._need_edges()
        return Groups._read(describe_selection(choice.group(self._view.graph)))

    def _need_edges(self) -> None:
        if self._restrict:
            raise InputError("groups need the hierarchy of a graph; take a threshold instead")

    def mutual_information(self, nodes: Iterable[Hashable]) -> Fraction:
        """Return the strength of any two or more nodes, be they a cluster or not.

        >>> cluster([(1, 2, 1), (2, 3, 1), (1, 3, 5)]).mutual_information([1, 2])
        Fraction(1, 1)
        """
        return self._split(nodes)[0]

    def fundamental_partition(self, nodes: Iterable[Hashable]) -> list[frozenset[Hashable]]:
        """Return the finest partition of the nodes that attains their mutual information."""
        return self._split(nodes)[1]

    def _split(self, nodes: Iterable[Hashable]) -> tuple[Fraction, list[frozenset[Hashable]]]:
        chosen = distinct_nodes(nodes)
        if len(chosen) < 2:
            raise InputError(f"expected two or more different nodes, not {show(chosen)}")
        index = self._view.graph.index
        known = sorted((node for node in chosen if node in index), key=index.__getitem__)
        if len(known) < 2:
            return Fraction(0), _completed([], chosen)
        tree = self._restricted(known)
        strength = tree.strengths[0] if len(known) == len(chosen) else Fraction(0)
        return strength, _completed(tree.clusters(strength), chosen)

    def _restricted(self, nodes: list[Hashable]) -> Snapshot:
        if len(nodes) == len(self._view.graph.names):
            return self._view
        if self._restrict:
            return self._restrict(nodes)
        from infoflow.engine.cold import solve_graph

        return solve_graph(_induced(self._view.graph, nodes))

    def weight(self, u: Hashable, v: Hashable) -> Fraction:
        """Return the weight of an edge, or 0 if there is none."""
        self._need_graph("weight")
        return super().weight(u, v)

    def _need_graph(self, query: str) -> None:
        if self._restrict:
            raise InputError(
                f"{query}() needs the hierarchy of a graph; for a pair of nodes of another source, "
                "ask level() or mutual_information()"
            )

    def edges(self) -> Iterator[tuple[Hashable, Hashable, Fraction, Fraction]]:
        """Yield (u, v, weight, level) for each edge."""
        self._need_graph("edges")
        graph, strengths = self._view.graph, self._view.strengths
        owners = self._view.common_clusters(graph.u, graph.v)
        columns = (column.tolist() for column in (graph.u, graph.v, graph.weight, owners))
        for u, v, weight, owner in zip(*columns, strict=True):
            yield graph.names[u], graph.names[v], weight * graph.unit, strengths[owner]

    def to_dict(self) -> dict[str, Any]:
        """Return what `--format json` prints, with the node ids as they were given."""
        return describe(self._view, edges=self._edge_count())

    def write(
        self,
        file: str | os.PathLike[str] | IO[str],
        format: str,
        threshold: Number | None = None,
        **choice: Unpack[_ChoiceKeywords],
    ) -> None:
        """Write what `--format` prints to an open text file, or to a path, whole or not at all."""
        if isinstance(file, str | os.PathLike):
            with replacing(Path(file)) as out:
                self.write(out, format, threshold, **choice)
        elif hasattr(file, "writelines"):
            selection = self._select(threshold, choice)
            write_result(self._view, file, format, selection, self._edge_count())
        else:
            raise InputError(f"expected a path or an open text file, not {show(file)}")

    def plot(
        self,
        file: str | os.PathLike[str] | None = None,
        threshold: Number | None = None,
        **choice: Unpack[_ChoiceKeywords],
    ) -> Any:
        """Return the condensed tree as a matplotlib `Figure`, and save it to a .png or .svg file.

        A threshold, `clusters=K` or `groups=True` colours what it selects.
        """
        if not isinstance(file, str | os.PathLike | None):
            raise InputError(f"expected the path of a .png or .svg file, not {show(file)}")
        if file is not None:
            check_plot(Path(file))
        figure = draw(self._view, self._select(threshold, choice))
        if file is not None:
            save(figure, Path(file))
        return figure

    def _select(self, threshold: Number | None, keywords: _ChoiceKeywords) -> Selection | None:
        cut = None if threshold is None else to_fraction(threshold, "threshold")
        choice = Choice(cut, **keywords)
        if choice.groups:
            self._need_edges()
        return choice.select(self._view)

    def _edge_count(self) -> EdgeCount | None:
        if self._hyperedges is not None:
            return EdgeCount(self._hyperedges, "hyperedge")
        return EdgeCount(0) if self._restrict else None

    def to_linkage(self) -> Array:
        """Return SciPy's linkage matrix. Observation i is `nodes[i]`.

        A cluster's parts merge at the distance `critical_values[-1] - strength`.

        >>> cluster([(1, 2, 1), (2, 3, 1), (1, 3, 5)]).to_linkage().tolist()
        [[0.0, 2.0, 0.0, 2.0], [1.0, 3.0, 3.0, 3.0]]
        """
        return linkage(self._view)

    def linkage_distance(self, threshold: Number) -> float:
        """Return the t for which `fcluster(Z, t, "distance")` gives `partition(threshold)`."""
        return linkage_distance(self._view, to_fraction(threshold, "threshold"))

    def __iter__(self) -> Iterator[Cluster]:
        return map(self._view.cluster, range(len(self._view)))

    def __len__(self) -> int:
        return len(self._view)

    def __repr__(self) -> str:
        graph = self._view.graph
        edges = "" if self._restrict else f"edges={len(graph.u)}, "
        if self._hyperedges is not None:
            edges = f"hyperedges={self._hyperedges}, "
        return f"Hierarchy(nodes={len(graph.names)}, {edges}clusters={len(self)})"


def _completed(clusters: list[Cluster], nodes: list[Hashable]) -> list[frozenset[Hashable]]:
    """Return the clusters' members, and a singleton for each node in none of them."""
    blocks = [cluster.members for cluster in clusters]
    covered = frozenset[Hashable]().union(*blocks)
    return blocks + [frozenset([node]) for node in nodes if node not in covered]


def _induced(graph: Graph, nodes: list[Hashable]) -> Graph:
    """Return these nodes, edgeless ones too, with the edges among them."""
    place = np.full(len(graph.names), NONE, np.int32)
    place[[graph.index[node] for node in nodes]] = np.arange(len(nodes))
    u, v = place[graph.u], place[graph.v]
    kept = (u != NONE) & (v != NONE)
    return Graph.from_rows(nodes, u[kept], v[kept], graph.weight[kept], graph.unit)


def cluster(graph: Any, *, weight: Hashable = WEIGHT, **reading: Unpack[ReadKeywords]) -> Hierarchy:
    """Return the exact hierarchy of a file, (u, v[, weight]) rows, a graph, a matrix or a table.

    `weight` names a graph's edge attribute or a table's column; with None, each edge counts 1.
    The other keywords say how to read a file, as the options of `infoflow cluster` do.

    >>> cluster([(1, 2, 1), (2, 3, 1), (1, 3, 5)]).clusters(2)
    [Cluster(id=2, strength=5, size=2)]
    """
    from infoflow.engine.cold import solve_graph

    if isinstance(graph, str | os.PathLike):
        refuse_weight(weight)
        rows = read_rows(graph, options=ReadOptions(**reading))
    elif reading:
        raise InputError(f"{next(iter(reading))}= applies only to a file")
    else:
        rows = read_object(graph, weight)
    return Hierarchy(solve_graph(collect(rows)))


def cluster_hypergraph(
    hyperedges: Iterable[Iterable[Hashable]], weights: Iterable[Number] | None = None
) -> Hierarchy:
    """Return the exact hierarchy of groups of nodes, each of weight 1 unless `weights` says.

    The entropy of a node set is the weight of the hyperedges that touch it.

    >>> cluster_hypergraph([(1, 2, 3), (1, 2)], weights=[1, 4]).clusters(1)
    [Cluster(id=2, strength=5, size=2)]
    """
    from infoflow.reference.hypergraph import Hypergraph

    hypergraph = Hypergraph.from_rows(hyperedges_of(hyperedges, weights))
    return Hierarchy(hypergraph.solve(), hypergraph.solve, len(hypergraph.edges))


class Engine(_Queries):
    """A graph whose exact hierarchy stays current as its edges change. Threads may share it.

    With a `window` (seconds, a timedelta, or text such as "7d"), an event counts until the latest
    time seen is that much later. Weights are rounded to multiples of `resolution`.

    >>> engine = Engine()
    >>> _ = engine.apply([("a", "b", 1), ("b", "c", 1)])
    >>> engine.add("a", "c", 5).created
    [ClusterChange(id=2, parent=1, strength=Fraction(5, 1))]
    >>> engine.level("a", "b")
    Fraction(2, 1)
    """

    def __init__(
        self, window: Number | timedelta | None = None, resolution: Number = "1e-6"
    ) -> None:
        from infoflow.engine.view import LiveView
        from infoflow.stream.embedded import Embedded

        width = None if window is None else parse_window(window)
        self._encoder = Encoder(parse_resolution(resolution), windowed=width is not None)
        self._core = Embedded(width, self._encoder.resolution)
        self._view = LiveView(self._core.graph)

    @property
    def version(self) -> int:
        """The number of batches applied. A single update is a batch."""
        return self._core.graph.version

    def add(
        self, u: Hashable, v: Hashable, w: Number = 1, t: Number | datetime | None = None
    ) -> Changes:
        """Add `w`, which may be negative, to an edge's weight."""
        return self._apply_one("add", u, v, w, t)

    def set(self, u: Hashable, v: Hashable, w: Number) -> Changes:
        """Set an edge's weight."""
        return self._apply_one("set", u, v, w, None)

    def remove(self, u: Hashable, v: Hashable) -> Changes:
        """Remove an edge, if it exists."""
        return self._apply_one("remove", u, v, 0, None)

    def remove_node(self, u: Hashable) -> Changes:
        """Remove all of a node's edges."""
        return self._apply_one("remove_node", u, u, 0, None)

    def apply(self, updates: Iterable[Update | Sequence[Any]]) -> Changes:
        """Apply `Update`s or (u, v[, w[, t]]) adds in order, whole or not at all."""
        return self._core.apply(self._encoder.encode(updates))

    def advance(self, t: Number | datetime) -> Changes:
        """Move the window's clock forward to `t`, so that events expire though none arrives."""
        return self._core.apply(Batch([], [], [], [], []), parse_time(t))

    def hierarchy(self) -> Hierarchy:
        """Return an immutable copy of the current hierarchy."""
        with self._core.graph.lock:
            return Hierarchy(self._core.graph.snapshot())

    def groups(self, min_size: int | None = None, affinity: str = "auto") -> Groups:
        """Return the flat groups of the current version. Updates wait only while it is copied."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity)
        with self._core.graph.lock:
            version, graph = self.version, self._core.graph.snapshot().graph
        return Groups._read({"version": version, **describe_selection(choice.group(graph))})

    def _apply_one(self, op: str, u: Hashable, v: Hashable, w: Number, t: object) -> Changes:
        batch = Batch([], [], [], [], [])
        try:
            self._encoder.append(batch, op, u, v, w, t)
            return self._core.apply(batch)
        except InputError as error:
            raise InputError(f"{op}({show(u)}, {show(v)}): {error.cause}") from None

    def __repr__(self) -> str:
        graph = self._core.graph
        return (
            f"Engine(version={self.version}, nodes={len(graph.slots)}, edges={graph.meta['edges']})"
        )
