"""Editing the coordinator's tree, which has nodes and clusters but no edges.

The engine's own rule then assigns the ids, so they do not depend on the shards.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.ids.identity import assign_ids
from infoflow.engine.ids.report import report
from infoflow.engine.repair.staging import admit
from infoflow.engine.tree.items import close_journal, count_in, free_item, move, new_cluster, touch
from infoflow.engine.tree.paths import common_cluster
from infoflow.engine.tree.state import CLUSTER, FREE, State


class Edits(NamedTuple):
    """New parents and levels. Of two edits of one item the later counts."""

    item: Array
    parent: Array
    p: Array
    q: Array


@entry
def open_batch(s: State, arrivals: int) -> Array:
    """Start a journal, and return items for the new nodes."""
    s.meta[0].journaled = 0
    slots = np.empty(arrivals, np.int64)
    admit(s, slots)
    s.meta[0].next_number += arrivals
    return slots


@entry
def make_clusters(s: State, count: int) -> Array:
    made = np.empty(count, np.int64)
    for i in range(count):
        made[i] = new_cluster(s, 0, 1)
    return made


@entry
def close_batch(s: State, edits: Edits, gone: Array) -> Array:
    """Apply the edits, free the items that are gone, and return the report of rows.py."""
    for i, x in enumerate(edits.item):
        move(s, x, edits.parent[i])
        item = s.items[x]
        if item.kind == CLUSTER and (item.p != edits.p[i] or item.q != edits.q[i]):
            touch(s, x)
            item.p, item.q = edits.p[i], edits.q[i]
    for x in gone:
        move(s, x, NONE)
    for x in gone:
        free_item(s, x)
    _touch_ancestors(s)
    _take_out_old_sizes(s)
    _put_in_new_sizes(s, np.zeros(s.meta[0].journaled, np.int32))
    assign_ids(s)
    changes = report(s)
    close_journal(s)
    return changes


@kernel
def _touch_ancestors(s: State) -> None:
    j = 0
    while j < s.meta[0].journaled:
        parent = s.items[s.journal[j].item].parent
        if parent != NONE:
            touch(s, parent)
        j += 1


@kernel
def _take_out_old_sizes(s: State) -> None:
    """Leave in each journaled cluster's size and digest only the children not journaled."""
    journal = s.journal[: s.meta[0].journaled]
    for was in journal:
        item = s.items[was.item]
        if item.kind == CLUSTER:
            item.size, item.digest = (was.size, was.digest) if was.kind == CLUSTER else (0, 0)
    for was in journal:
        if was.kind != FREE and was.parent != NONE:
            s.items[was.parent].size -= was.size
            s.items[was.parent].digest ^= was.digest


@kernel
def _put_in_new_sizes(s: State, uncounted: Array) -> None:
    """Add each journaled item to its parent, once its own children are in."""
    for j in range(len(uncounted)):
        parent = s.items[s.journal[j].item].parent
        if parent != NONE:
            uncounted[s.items[parent].entry] += 1
    for j in range(len(uncounted)):
        x = s.journal[j].item
        while uncounted[s.items[x].entry] == 0 and s.items[x].parent != NONE:
            uncounted[s.items[x].entry] = NONE
            count_in(s.items, s.items[x].parent, x, 1)
            x = s.items[x].parent
            uncounted[s.items[x].entry] -= 1


@entry
def owners_of(items: Array, pairs: Array) -> Array:
    """Return the cluster of each edge. The paths must be fresh, as after loading an image."""
    owners = np.empty(len(pairs), np.int64)
    for i, pair in enumerate(pairs):
        owners[i] = common_cluster(items, pair >> 32, pair & 0xFFFFFFFF)
    return owners
