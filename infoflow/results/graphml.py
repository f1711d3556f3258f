"""A graph with its clusters and levels as GraphML. It is written as a stream, not held as XML."""

from collections.abc import Iterator
from fractions import Fraction
from typing import IO

from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.labels import Escape, labels
from infoflow.results.numerals import decimal
from infoflow.results.selection import Selection, owners

# Gephi knows a node's label and an edge's weight by these very key ids.
_KEYS = [
    ("label", "node", "label", "string"),
    ("cluster", "node", "cluster", "long"),
    ("strength", "node", "strength", "double"),
    ("level", "node", "level", "double"),
    ("weight", "edge", "weight", "double"),
    ("edge_level", "edge", "level", "double"),
    ("exact_level", "edge", "exact_level", "string"),
]
_GROUP_KEYS = [
    ("affinity", "graph", "affinity", "string"),
    ("attached", "node", "attached", "boolean"),
]
# XML 1.0 has no way to write these, not even by number.
_escape = Escape(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Parsers would turn a literal tab or line break in an attribute into a blank.
_REFERENCES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
    | {c: f"&#{ord(c)};" for c in "\t\n\r\x85\u2028"}
)


def write_graphml(tree: Snapshot, out: IO[str], selection: Selection | None = None) -> None:
    """Write all nodes and edges. A selection decides only the nodes' `cluster` and `strength`."""
    names = [_escape(name).translate(_REFERENCES) for name in labels(tree)]
    strengths = [decimal(strength) for strength in tree.strengths]
    affinity = selection.affinity if selection else None
    out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    out.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    out.writelines(
        f'<key id="{key}" for="{kind}" attr.name="{name}" attr.type="{type}"/>\n'
        for key, kind, name, type in _KEYS + (_GROUP_KEYS if affinity else [])
    )
    out.write('<graph edgedefault="undirected">\n')
    if affinity:
        out.write(_data("affinity", affinity) + "\n")
    out.writelines(_nodes(tree, names, strengths, selection))
    out.writelines(_edges(tree, names, strengths))
    out.write("</graph>\n</graphml>\n")


def _data(key: str, value: str | int | Fraction) -> str:
    return f'<data key="{key}">{value}</data>'


def _nodes(
    tree: Snapshot, names: list[str], strengths: list[str], selection: Selection | None
) -> Iterator[str]:
    source, owner = selection.tree if selection else tree, owners(tree, selection)
    clusters = {
        c: _data("cluster", source.ids[c]) + _data("strength", decimal(source.strengths[c]))
        for c in set(owner) - {NONE}
    }
    for node, name, c, home in zip(tree.graph.names, names, owner, tree.home.tolist(), strict=True):
        data = _data("label", name) + clusters.get(c, "")
        if selection and selection.affinity:
            data += _data("attached", "true" if node in selection.attached else "false")
        data += _data("level", "0" if home == NONE else strengths[home])
        yield f'<node id="{name}">{data}</node>\n'


def _edges(tree: Snapshot, names: list[str], strengths: list[str]) -> Iterator[str]:
    graph = tree.graph
    weights = {w: _data("weight", decimal(w * graph.unit)) for w in set(graph.weight.tolist())}
    levels = [
        _data("edge_level", rounded) + _data("exact_level", exact)
        for rounded, exact in zip(strengths, tree.strengths, strict=True)
    ]
    columns = graph.u, graph.v, graph.weight, tree.common_clusters(graph.u, graph.v)
    for u, v, w, c in zip(*(column.tolist() for column in columns), strict=True):
        yield f'<edge source="{names[u]}" target="{names[v]}">{weights[w]}{levels[c]}</edge>\n'
