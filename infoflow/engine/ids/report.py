"""The changes of a batch, read off the journal once ids are assigned."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel, routine
from infoflow.engine.base.rows import CHANGED, CREATED, MOVED, REMOVED
from infoflow.engine.ids.identity import is_cluster, was_cluster
from infoflow.engine.tree.items import touch
from infoflow.engine.tree.state import CLUSTER, FREE, NO_ID, NODE, State


@routine
def report(s: State) -> Array:
    """Return the rows that rows.py describes."""
    _touch_children_of_renamed(s)
    count = s.meta[0].journaled
    rows = np.empty((2 * count, 5), np.int64)
    return rows[: _fill(s, rows, np.zeros(count, np.bool_))]


@kernel
def _touch_children_of_renamed(s: State) -> None:
    """A child that never moved still has a new parent if the id above it changed."""
    for j in range(s.meta[0].journaled):
        entry = s.journal[j]
        item = s.items[entry.item]
        if entry.kind == item.kind == CLUSTER and entry.id != item.id:
            child = item.first
            while child != NONE:
                touch(s, child)
                child = s.items[child].next


@kernel
def _fill(s: State, rows: Array, inherited: Array) -> int:
    journal, items = s.journal, s.items
    count = 0
    for j in range(len(inherited)):
        entry, item = journal[j], items[journal[j].item]
        parent = NO_ID if item.parent == NONE else items[item.parent].id
        if item.kind == NODE:
            if entry.kind == FREE or parent != _former_parent(s, j):
                count = _put(rows, count, MOVED, entry.item, parent, item.id, 0)
        elif entry.kind == NODE:
            count = _put(rows, count, MOVED, entry.item, NO_ID, entry.id, 0)
        elif is_cluster(items, entry.item):
            if entry.origin == NONE:
                count = _put(rows, count, CREATED, item.id, parent, item.p, item.q)
                continue
            inherited[entry.origin] = True
            was = journal[entry.origin]
            if was.p != item.p or was.q != item.q or parent != _former_parent(s, entry.origin):
                count = _put(rows, count, CHANGED, item.id, parent, item.p, item.q)
    for j in range(len(inherited)):
        if was_cluster(journal, j) and not inherited[j]:
            count = _put(rows, count, REMOVED, journal[j].id, 0, 0, 0)
    return count


@kernel
def _former_parent(s: State, j: int) -> int:
    parent = s.journal[j].parent
    if parent == NONE:
        return NO_ID
    entry = s.items[parent].entry
    return int(s.items[parent].id if entry == NONE else s.journal[entry].id)


@kernel
def _put(rows: Array, i: int, kind: int, subject: int, parent: int, p: int, q: int) -> int:
    rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4] = kind, subject, parent, p, q
    return i + 1
