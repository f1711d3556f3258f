"""A hierarchy as a JSON document."""

import sys
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

from infoflow.engine.snapshot import Snapshot


def describe(
    tree: Snapshot, threshold: Fraction | None = None, hyperedges: int | None = None
) -> dict[str, Any]:
    """List all clusters with their direct members, or those at a threshold with all of theirs."""
    if threshold is None:
        clusters = [describe_cluster(tree, c, tree.direct_members(c)) for c in range(len(tree))]
    else:
        clusters = [describe_cluster(tree, c, tree.members_of(c)) for c in tree.cut(threshold)]
    return {
        "nodes": len(tree.graph.names),
        "edges": len(tree.graph.u) if hyperedges is None else hyperedges,
        "unit": str(tree.graph.unit),
        "critical_values": [str(value) for value in tree.critical_values()],
        "clusters": clusters,
    }


def describe_cluster(tree: Snapshot, c: int, members: list[Hashable]) -> dict[str, Any]:
    return {
        "id": tree.ids[c],
        "parent": tree.ids[tree.parent[c]] if c else None,
        "strength": approximate(tree.strengths[c]),
        "exact": str(tree.strengths[c]),
        "size": tree.size[c],
        "members": sorted(members, key=str),
    }


def approximate(value: Fraction) -> float:
    """Return the nearest finite float."""
    try:
        return float(value)
    except OverflowError:
        return sys.float_info.max
