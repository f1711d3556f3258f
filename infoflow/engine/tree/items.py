"""Making, moving and freeing items. Every change is journaled first."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.ratio import compare
from infoflow.engine.tree.state import CLUSTER, FREE, NO_ID, NODE, State


@kernel
def scramble(number: int) -> int:
    """SplitMix64's output function."""
    x = np.uint64(number) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(x ^ (x >> np.uint64(31))))


@inline
def touch(s: State, x: int) -> None:
    """Journal x as it is now, unless this batch already has."""
    item = s.items[x]
    if item.entry == NONE:
        meta = s.meta[0]
        entry = s.journal[meta.journaled]
        item.entry = entry.origin = meta.journaled
        meta.journaled += 1
        entry.item, entry.parent, entry.size, entry.kind = x, item.parent, item.size, item.kind
        entry.p, entry.q, entry.id, entry.digest = item.p, item.q, item.id, item.digest


@kernel
def close_journal(s: State) -> None:
    """End the batch. The entries stay readable until the next one starts."""
    for j in range(s.meta[0].journaled):
        s.items[s.journal[j].item].entry = NONE


@kernel
def _new_item(s: State, kind: int) -> int:
    meta = s.meta[0]
    x = int(meta.free_item)
    if x == NONE:
        x = meta.used_items
        meta.used_items += 1
        s.items[x].entry = NONE
        if not meta.is_bare:
            s.items[x].vertex = s.vertices[x].item = x
    else:
        meta.free_item = s.items[x].next
    touch(s, x)
    item = s.items[x]
    item.kind = kind
    item.parent = item.anchor = item.heavy = item.first = NONE
    item.children = item.size = item.own = item.digest = 0
    return x


@kernel
def new_cluster(s: State, p: int, q: int) -> int:
    x = _new_item(s, CLUSTER)
    s.items[x].p, s.items[x].q, s.items[x].id = p, q, NO_ID
    if not s.meta[0].is_bare:
        s.atoms[x].weight, s.atoms[x].pivot = 0, NONE
    return x


@kernel
def new_node(s: State, number: int) -> int:
    x = _new_item(s, NODE)
    node = s.items[x]
    node.anchor = node.head = x
    node.size = 1
    node.id, node.digest = number, scramble(number)
    s.meta[0].nodes += 1
    return x


@kernel
def free_item(s: State, x: int) -> None:
    move(s, x, NONE)
    touch(s, x)
    s.meta[0].nodes -= s.items[x].kind == NODE
    s.items[x].kind, s.items[x].unsettled = FREE, False
    s.items[x].next = s.meta[0].free_item
    s.meta[0].free_item = x


@kernel
def move(s: State, x: int, parent: int) -> None:
    """Make x a child of `parent`, or of nothing. Sizes, paths and arcs are the caller's."""
    items = s.items
    item = items[x]
    if item.parent == parent:
        return
    touch(s, x)
    if item.parent != NONE:
        touch(s, item.parent)
        items[item.parent].children -= 1
        if item.previous == NONE:
            items[item.parent].first = item.next
        else:
            items[item.previous].next = item.next
        if item.next != NONE:
            items[item.next].previous = item.previous
    item.parent = parent
    if parent != NONE:
        touch(s, parent)
        items[parent].children += 1
        item.previous, item.next = NONE, items[parent].first
        if item.next != NONE:
            items[item.next].previous = x
        items[parent].first = x


@inline
def count_in(items: Array, cluster: int, x: int, sign: int) -> None:
    """Add (sign 1) or subtract (sign −1) x's members in a journaled cluster's size and digest."""
    items[cluster].size += sign * items[x].size
    items[cluster].digest ^= items[x].digest


@inline
def compare_levels(items: Array, x: int, y: int) -> int:
    return compare(items[x].p, items[x].q, items[y].p, items[y].q)


@kernel
def largest_child(items: Array, cluster: int) -> int:
    largest = x = int(items[cluster].first)
    while x != NONE:
        if items[x].size > items[largest].size:
            largest = x
        x = items[x].next
    return largest


@inline
def first_node(items: Array, x: int) -> int:
    while items[x].kind != NODE:
        x = items[x].first
    return x


@kernel
def next_node(items: Array, within: int, x: int) -> int:
    """Return the member of `within` that follows x, or NONE."""
    while x != within:
        if items[x].next != NONE:
            return first_node(items, items[x].next)
        x = items[x].parent
    return NONE
