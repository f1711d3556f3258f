"""Tracked groups as a JSON document, in the shape of flat groups."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import approximate

AFFINITY = "tracked"


def describe_tracked(tree: Snapshot, labels: Mapping[Hashable, int]) -> dict[str, Any]:
    """A group's strength is that of the smallest cluster that holds all its members."""
    names = tree.graph.names
    groups: dict[int | None, list[int]] = defaultdict(list)
    for node, id in enumerate(map(labels.get, names)):
        groups[id].append(node)
    ungrouped = sorted((names[node] for node in groups.pop(None, ())), key=str)
    ids = sorted(groups, key=lambda id: (-len(groups[id]), id))
    # In preorder, the first and the last of some clusters have the common cluster of all.
    home = tree.home.tolist().__getitem__
    ends = (np.array([pick(groups[id], key=home) for id in ids], np.int64) for pick in (min, max))
    clusters = [
        {
            "id": id,
            "parent": None,
            "strength": approximate(tree.strengths[c]),
            "exact": str(tree.strengths[c]),
            "size": len(groups[id]),
            "members": sorted((names[node] for node in groups[id]), key=str),
            "attached": [],
        }
        for id, c in zip(ids, tree.common_clusters(*ends).tolist(), strict=True)
    ]
    return {"affinity": AFFINITY, "clusters": clusters, "ungrouped": ungrouped}
