"""A hierarchy as a JSON document."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import approximate
from infoflow.results.selection import Selection


class EdgeCount(NamedTuple):
    """How many edges there are behind a tree that does not hold them."""

    number: int
    noun: str = "edge"


def describe(
    tree: Snapshot, selection: Selection | None = None, edges: EdgeCount | None = None
) -> dict[str, Any]:
    """List all clusters with their direct members, or the selected ones with all of theirs."""
    source = tree if selection is None else selection.tree
    head = {
        "nodes": len(tree.graph.names),
        "edges": len(tree.graph.u) if edges is None else edges.number,
        "unit": str(tree.graph.unit),
        "critical_values": [str(value) for value in source.critical_values()],
    }
    if selection is not None:
        return head | describe_selection(selection)
    clusters = [describe_cluster(tree, c, tree.direct_members(c)) for c in range(len(tree))]
    return head | {"clusters": clusters}


def describe_selection(selection: Selection) -> dict[str, Any]:
    tree = selection.tree
    clusters: list[dict[str, Any]] = [
        describe_cluster(tree, c, members) | {"size": len(members)}
        for c, members in selection.members().items()
    ]
    if selection.affinity is None:
        return {"clusters": clusters}
    for group in clusters:
        group["attached"] = [node for node in group["members"] if node in selection.attached]
    rest = sorted((tree.graph.names[node] for node in selection.outside()), key=str)
    return {"affinity": selection.affinity, "clusters": clusters, "ungrouped": rest}


def describe_cluster(tree: Snapshot, c: int, members: list[Hashable]) -> dict[str, Any]:
    return {
        "id": tree.ids[c],
        "parent": tree.ids[tree.parent[c]] if c else None,
        "strength": approximate(tree.strengths[c]),
        "exact": str(tree.strengths[c]),
        "size": tree.size[c],
        "members": sorted(members, key=str),
    }
