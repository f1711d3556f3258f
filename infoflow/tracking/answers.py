"""Tracked groups as the server and the commands give them."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any

from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import brief
from infoflow.results.summary import counted, some, table
from infoflow.tracking.document import describe_tracked
from infoflow.tracking.filters import in_large_groups

_LISTED = 18


def answer_tracked(
    tree: Snapshot, edges: int, labels: Mapping[Hashable, int], min_size: int | None
) -> dict[str, Any]:
    """The tree need not hold its edges."""
    return {
        "nodes": len(tree.graph.names),
        "edges": edges,
        "unit": str(tree.graph.unit),
        "critical_values": list(map(str, tree.critical_values())),
        **describe_tracked(tree, in_large_groups(labels, min_size) if min_size else labels),
    }


def summarize_tracked(document: dict[str, Any]) -> str:
    groups, rest = document["clusters"], len(document["ungrouped"])
    rows = [
        [str(g["id"]), brief(Fraction(g["exact"])), f"{g['size']:,}", some(g["members"])]
        for g in groups[:_LISTED]
    ]
    lines = [f"{counted(document['nodes'], 'node')}, {counted(document['edges'], 'edge')}", ""]
    lines.append(f"{counted(len(groups), 'tracked group')}; {counted(rest, 'node')} in none")
    lines += table(["id", "strength", "size", "members"], rows, ragged=True) if rows else []
    if len(groups) > _LISTED:
        lines.append(f"  and {len(groups) - _LISTED:,} more; --format json lists all")
    return "\n".join(lines) + "\n"
