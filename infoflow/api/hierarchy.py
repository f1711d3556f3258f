"""The public `Hierarchy`, and the functions that make one."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, TypedDict, Unpack

import numpy as np

from infoflow.api.queries import Queries
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.base.threads import thread_count
from infoflow.engine.model.cluster import Cluster
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.choice import Choice
from infoflow.results.document import EdgeCount, describe, describe_selection
from infoflow.results.explanation import Explanation, explain
from infoflow.results.files import replacing
from infoflow.results.formats import write_result
from infoflow.results.groups import Groups
from infoflow.results.linkage import linkage, linkage_distance
from infoflow.results.notebook.icicle import tree_html
from infoflow.results.plot import check_plot, draw, save
from infoflow.results.selection import Selection
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring
from infoflow.stream.events.numbers import Number, to_fraction
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.common.options import ReadKeywords, ReadOptions
from infoflow.stream.readers.common.sides import two_sided
from infoflow.stream.readers.hyperedges import distinct_nodes, hyperedges_of
from infoflow.stream.readers.objects import object_options, read_object, refuse_weight
from infoflow.stream.readers.objects.values import WEIGHT
from infoflow.stream.readers.reader import read_rows


class _ChoiceKeywords(TypedDict, total=False):
    clusters: int | None
    groups: bool
    min_size: int | None
    affinity: str | None
    granularity: float | None


class Hierarchy(Queries):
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

    def groups(
        self,
        min_size: int | None = None,
        affinity: str = "auto",
        *,
        granularity: float = 1,
        threads: int | None = None,
    ) -> Groups:
        """Return one flat grouping: coarser with a `granularity` below 1, finer above."""
        choice = Choice(
            groups=True,
            min_size=min_size,
            affinity=affinity,
            granularity=granularity,
            threads=threads,
        )
        self._need_edges()
        return Groups._read(describe_selection(choice.group(self._view.graph)))

    def rings(
        self, limit: int = LIMIT, min_size: int = MIN_SIZE, *, threads: int | None = None
    ) -> list[Ring]:
        """Return small sets that are far more tied than expected, most suspicious first."""
        self._need_graph("rings")
        return RingRequest(limit, min_size).find(self._view, thread_count(threads))

    def explain(self, u: Hashable, v: Hashable) -> Explanation:
        """Say why two nodes are together: their smallest common cluster, and what holds it."""
        self._need_graph("explain")
        return Explanation._read(explain(self._view, self._node(u), self._node(v)))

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
        chosen = list(dict.fromkeys(map(self._view.spell, distinct_nodes(nodes))))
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
        from infoflow.engine.solver.cold import solve_graph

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
        format: str | None = None,
        threshold: Number | None = None,
        **choice: Unpack[_ChoiceKeywords],
    ) -> None:
        """Write what `--format` prints to an open text file, or to a path, whole or not at all.

        The format `html` is the page as a report, and a path that ends in .html needs no format.
        """
        from infoflow.page.report import is_report, report_of

        is_path = isinstance(file, str | os.PathLike)
        if format is None and not (is_path and is_report(str(file))):
            raise InputError('give a format, such as "csv", or a path that ends in .html')
        if isinstance(file, str | os.PathLike):
            with replacing(Path(file)) as out:
                self.write(out, "html" if format is None else format, threshold, **choice)
        elif hasattr(file, "writelines"):
            selection = self._select(threshold, choice)
            if format is None or format == "html":
                file.write(report_of(self._view, selection))
            else:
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

    def _repr_html_(self) -> str:
        return tree_html(self._view, repr(self))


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


def cluster(
    graph: Any,
    *,
    weight: Hashable = WEIGHT,
    threads: int | None = None,
    **reading: Unpack[ReadKeywords],
) -> Hierarchy:
    """Return the exact hierarchy of a file, (u, v[, weight]) rows, a graph, a matrix or a table.

    `weight` names a graph's edge attribute or a table's column; with None, each edge counts 1.
    `threads` is the most that solve at once, by default one a core; the result is the same.
    The other keywords say how to read a file, as the options of `infoflow cluster` do. A table
    also takes `columns`, and an array `input_format`: "matrix", "edge-index" or "edges".

    >>> cluster([(1, 2, 1), (2, 3, 1), (1, 3, 5)]).clusters(2)
    [Cluster(id=2, strength=5, size=2)]
    """
    from infoflow.engine.solver.cold import solve_graph

    threads = thread_count(threads)
    if isinstance(graph, str | os.PathLike):
        refuse_weight(weight)
        rows = read_rows(graph, options=ReadOptions(**reading))
    else:
        rows = read_object(graph, weight, *object_options(reading))
        rows = two_sided(rows) if reading.get("bipartite") else rows
    return Hierarchy(solve_graph(collect(rows), threads))


def cluster_hypergraph(
    hyperedges: Iterable[Iterable[Hashable]], weights: Iterable[Number] | None = None
) -> Hierarchy:
    """Return the exact hierarchy of groups of nodes, each of weight 1 unless `weights` says.

    The entropy of a node set is the weight of the hyperedges that touch it.

    >>> cluster_hypergraph([(1, 2, 3), (1, 2)], weights=[1, 4]).clusters(1)
    [Cluster(id=2, strength=5, size=2)]
    """
    from infoflow.submodular.hypergraph import Hypergraph

    hypergraph = Hypergraph.from_rows(hyperedges_of(hyperedges, weights))
    return Hierarchy(hypergraph.solve(), hypergraph.solve, len(hypergraph.edges))
