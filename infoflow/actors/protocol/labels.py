"""Which region holds what.

A region's vertices are nodes and holes. Each has a label: 2x for the node with the item x in the
coordinator's tree, and 2r + 1 for the hole that stands for region r in its parent. `home` maps a
label to the region that holds it, and so also gives the tree of regions. A new node starts in the
outermost region, and a node that has lost its edges ends there.
"""

from typing import TypeVar

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel

OUTERMOST = 0
"""The region around all others. Only it may be disconnected."""

Numbers = TypeVar("Numbers", int, Array)


def hole_of(region: Numbers) -> Numbers:
    label: Numbers = region * 2 + 1
    return label


def ends_of(pair: Numbers) -> tuple[Numbers, Numbers]:
    return pair >> 32, pair & 0xFFFFFFFF


def pairs_of(u: Array, v: Array) -> Array:
    pairs: Array = np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)
    return pairs


def extended(table: Array, length: int, fill: int = NONE) -> Array:
    """Return a table with at least that many entries."""
    if length <= len(table):
        return table
    longer = np.full(length + length // 2, fill, table.dtype)
    longer[: len(table)] = table
    return longer


def depth_of(home: Array, region: int) -> int:
    """Count the regions around one."""
    return _depth(home, region)


@kernel
def _depth(home: Array, region: int) -> int:
    depth = 0
    while region != OUTERMOST:
        region = home[2 * region + 1]
        depth += 1
    return depth


@kernel
def vertices_of(home: Array, pair: int) -> tuple[int, int]:
    """Return an edge's ends in the smallest region that holds both its nodes."""
    a, b = 2 * (pair >> 32), 2 * (pair & 0xFFFFFFFF)
    if home[a] != home[b]:
        deeper = _depth(home, home[a]) - _depth(home, home[b])
        while home[a] != home[b]:
            if deeper > 0:
                a, deeper = 2 * home[a] + 1, deeper - 1
            else:
                b, deeper = 2 * home[b] + 1, deeper + 1
    return a, b


@entry
def regions_of(home: Array, pairs: Array) -> Array:
    """Return the region that each edge belongs to."""
    regions = np.empty(len(pairs), np.int32)
    for i in range(len(pairs)):
        regions[i] = home[vertices_of(home, pairs[i])[0]]
    return regions
