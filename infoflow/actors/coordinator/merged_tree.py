"""Editing the coordinator's tree, which has nodes and clusters but no edges.

The engine's own rule then assigns the ids, so they do not depend on the shards.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.ids.identity import assign_ids
from infoflow.engine.ids.report import report
from infoflow.engine.repair.staging import admit
from infoflow.engine.tree.items import close_journal, count_in, free_item, move, touch
from infoflow.engine.tree.paths import common_cluster
from infoflow.engine.tree.state import CLUSTER, FREE, NODE, TOP, State


@entry
def open_batch(s: State, arrivals: int) -> Array:
    """Start a journal, and return items for the new nodes."""
    s.meta[0].journaled = 0
    slots = np.empty(arrivals, np.int64)
    admit(s, slots)
    s.meta[0].next_number += arrivals
    return slots


@entry
def edit_tree(s: State, edits: Array) -> None:
    """Give items their new parents and levels. Sizes wait for `close_batch`."""
    for edit in edits:
        move(s, edit.item, edit.parent)
        item = s.items[edit.item]
        if item.kind == CLUSTER and (item.p != edit.p or item.q != edit.q):
            touch(s, edit.item)
            item.p, item.q = edit.p, edit.q


@entry
def close_batch(s: State, gone: Array) -> Array:
    """Free the clusters that are gone and the nodes without an edge. Return the report."""
    for x in gone:
        move(s, x, NONE)
    for x in gone:
        free_item(s, x)
    for j in range(s.meta[0].journaled):
        item = s.items[s.journal[j].item]
        if item.kind == NODE and item.parent == TOP:
            free_item(s, s.journal[j].item)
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
