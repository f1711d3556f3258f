"""A hierarchy as SciPy's linkage matrix. A distance is the greatest strength minus a strength."""

import math
import sys
from bisect import bisect_right
from fractions import Fraction

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import approximate
from infoflow.results.selection import ranked


def linkage(tree: Snapshot) -> Array:
    """Return a row for each merge of two parts, the strongest clusters first."""
    values, rank = ranked(tree)
    heights = _heights(values)
    nodes, first = tree.by_home
    parts = [nodes[first[c] : first[c + 1]].tolist() for c in range(len(tree))]
    size = [1] * len(tree.graph.names)
    rows = []
    for c in sorted(range(len(tree)), key=lambda c: -rank[c]):
        # Merging from a queue keeps a wide cluster shallow, for SciPy's recursive `dendrogram`.
        queue = parts[c]
        for at in range(0, 2 * len(queue) - 2, 2):
            a, b = sorted(queue[at : at + 2])
            queue.append(len(size))
            size.append(size[a] + size[b])
            rows.append((a, b, heights[rank[c]], size[-1]))
        if c:
            parts[tree.parent[c]].append(queue[-1])
    return np.array(rows, np.float64).reshape(-1, 4)


def linkage_distance(tree: Snapshot, threshold: Fraction) -> float:
    """Return the distance of the weakest strength above the threshold, or -1 if there is none."""
    values = tree.critical_values()
    return [*_heights(values), -1.0][bisect_right(values, threshold)]


def _heights(values: list[Fraction]) -> list[float]:
    """Return the distances of ascending strengths, moved apart where floats would join them."""
    heights = [approximate(values[-1] - value) for value in values]
    for i in reversed(range(len(heights) - 1)):
        heights[i] = max(heights[i], math.nextafter(heights[i + 1], math.inf))
    ceiling = sys.float_info.max
    for i, height in enumerate(heights):
        heights[i] = min(height, ceiling)
        ceiling = math.nextafter(heights[i], 0)
    return heights
