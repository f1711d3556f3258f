"""A group's core: the largest cluster of the affinity's hierarchy that lies wholly inside it."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry
from infoflow.engine.model.snapshot import Snapshot
from infoflow.grouping.kernels import attach
from infoflow.grouping.ties import Ties

_UNSEEN = -2


def anchor(ties: Ties, tree: Snapshot, group: Array, min_size: int) -> tuple[Array, Array]:
    """Return for each node its group's core or NONE, and whether it is attached to that core.

    A group without a core of `min_size` nodes is shared out among its neighbours.
    """
    parent, size = np.array(tree.parent, np.int64), np.array(tree.size, np.int64)
    home = tree.home.astype(np.int64)
    connected = tree.levels[0][0] > 0
    size[0] *= connected
    owner = _cores(parent, size, home, group, len(group), min_size)
    if (owner == NONE).any():
        attach(ties.start, ties.other, ties.weight[ties.edge], owner, len(tree))
        # A component in which no group is left is a group itself.
        components = np.flatnonzero(parent == (NONE if connected else 0))
        left = (owner == NONE) & (ties.volume > 0)
        owner[left] = components[np.searchsorted(components, home[left], "right") - 1]
        owner = _cores(parent, size, home, owner, len(tree), min_size)
    inside = (owner <= home) & (home < np.asarray(tree.end)[owner])
    return owner, (owner != NONE) & ~inside


@entry
def _cores(
    parent: Array, size: Array, home: Array, group: Array, groups: int, min_size: int
) -> Array:
    """Return for each node the core of its group, or NONE. Parents come before their children."""
    within = np.empty(len(parent), np.int64)  # the group that holds all of a cluster, or NONE
    within[:] = _UNSEEN
    core = np.empty(groups, np.int64)
    core[:] = NONE
    for node in range(len(home)):
        alike = within[home[node]] == _UNSEEN or within[home[node]] == group[node]
        within[home[node]] = group[node] if alike else NONE
    for c in range(len(parent) - 1, -1, -1):
        own = within[c]
        if own >= 0 and size[c] >= (min_size if core[own] == NONE else size[core[own]]):
            core[own] = c
        if c:
            alike = within[parent[c]] == _UNSEEN or within[parent[c]] == own
            within[parent[c]] = own if alike else NONE
    owner = np.empty(len(home), np.int64)
    for node in range(len(home)):
        owner[node] = NONE if group[node] == NONE else core[group[node]]
    return owner
