"""Why two nodes are together: the split of their smallest common cluster that costs least."""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from heapq import nsmallest
from typing import Any, Self

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import approximate, brief
from infoflow.results.summary import counted, some, table

_EDGES = 10
_PARTS_SHOWN = 8


class UnknownNodeError(InputError):
    pass


@dataclass(frozen=True, repr=False)
class Explanation:
    """The smallest cluster that holds two nodes. Its strength is between / (len(parts) - 1)."""

    id: int
    strength: Fraction
    parts: tuple[frozenset[Hashable], ...]
    """What it falls into above that strength: u's part, v's part, then the largest first."""
    between: Fraction
    """The weight between the parts."""
    edges: tuple[tuple[Hashable, Hashable, Fraction], ...]
    """The ten heaviest edges between the parts, as (u, v, weight)."""

    @classmethod
    def _read(cls, document: dict[str, Any]) -> Self:
        return cls(
            document["id"],
            Fraction(document["exact"]),
            tuple(map(frozenset, document["parts"])),
            Fraction(document["between"]),
            tuple((e["u"], e["v"], Fraction(e["weight"])) for e in document["edges"]),
        )

    @property
    def members(self) -> frozenset[Hashable]:
        """All nodes of the cluster."""
        return frozenset[Hashable]().union(*self.parts)

    @property
    def size(self) -> int:
        """The number of members."""
        return sum(map(len, self.parts))

    def __repr__(self) -> str:
        figures = f"strength={self.strength}, size={self.size}, parts={len(self.parts)}"
        return f"Explanation(id={self.id}, {figures}, between={self.between})"


def explain(tree: Snapshot, u: Hashable, v: Hashable) -> dict[str, Any]:
    """Return the JSON document. The tree must have its edges."""
    graph = tree.graph
    for node in u, v:
        if node not in graph.index:
            raise UnknownNodeError(f"node {show(node)} is not in the graph")
    ends = np.array([[graph.index[u]], [graph.index[v]]])
    if not len(tree):
        raise InputError(f"node {show(u)} is the only one, and so in no cluster")
    c = int(tree.common_clusters(*ends)[0])
    parts = [sorted(tree.members_of(child), key=str) for child in tree.children(c)]
    parts += [[node] for node in tree.direct_members(c)]
    parts.sort(key=lambda part: (u not in part, v not in part, -len(part), str(part[0])))
    within = (tree.home >= c) & (tree.home < tree.end[c])
    own = np.flatnonzero(within[graph.u] & within[graph.v])
    own = own[tree.common_clusters(graph.u[own], graph.v[own]) == c]
    return {
        "u": u,
        "v": v,
        "id": tree.ids[c],
        "strength": approximate(tree.strengths[c]),
        "exact": str(tree.strengths[c]),
        "size": tree.size[c],
        "parts": parts,
        "between": str(int(graph.weight[own].sum()) * graph.unit),
        "edges": _heaviest(graph, own, (u, v)),
    }


def _heaviest(graph: Graph, edges: Array, asked: tuple[Hashable, ...]) -> list[dict[str, Any]]:
    """Among equal weights, the edges of the nodes asked about come first, and then names decide."""
    if len(edges) > _EDGES:
        weights = graph.weight[edges]
        edges = edges[weights >= np.partition(weights, -_EDGES)[-_EDGES]]
    columns = (column[edges].tolist() for column in (graph.weight, graph.u, graph.v))
    rows = (
        (w, sorted((graph.names[a], graph.names[b]), key=str))
        for w, a, b in zip(*columns, strict=True)
    )
    best = nsmallest(
        _EDGES, rows, lambda r: (-r[0], sum(end not in asked for end in r[1]), *map(str, r[1]))
    )
    return [{"u": a, "v": b, "weight": str(w * graph.unit)} for w, (a, b) in best]


def summarize_explanation(document: dict[str, Any]) -> str:
    parts, strength = document["parts"], brief(Fraction(document["exact"]))
    pair = f"{show(document['u'])} and {show(document['v'])}"
    cluster = f"cluster {document['id']}, of {counted(document['size'], 'node')}"
    between = brief(Fraction(document["between"]))
    lines = [
        f"{pair} are together in {cluster} and strength {strength}",
        f"Above that it falls into {len(parts):,} parts, with a weight of {between} between them",
    ]
    if not document["edges"]:
        lines = [f"no path joins {pair}; the graph has {len(parts):,} components"]
    rows = [[f"{len(part):,}", some(part)] for part in parts[:_PARTS_SHOWN]]
    lines += table(["size", "members"], rows, ragged=True)
    if len(parts) > _PARTS_SHOWN:
        lines.append(f"  and {len(parts) - _PARTS_SHOWN:,} more; --format json lists all")
    if rows := [
        [brief(Fraction(edge["weight"])), f"{some([edge['u']])}, {some([edge['v']])}"]
        for edge in document["edges"]
    ]:
        lines += ["", "Heaviest edges between them", *table(["weight", "ends"], rows, ragged=True)]
    return "\n".join(lines) + "\n"
