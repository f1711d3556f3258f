"""The live engine's whole state, as a few arrays of records.

Between batches:
- the items (nodes and clusters) form the hierarchy, under a permanent top of level 0;
- each edge is owned by the smallest cluster that holds both its ends;
- in every cluster but the top, one child, the pivot, holds no share of the cluster's own edges, and
  each other child holds exactly the level. Shares are scaled by the level's q, unless the cluster
  is two-way; see two_way.py.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record

TOP = 0
FREE, NODE, CLUSTER = 0, 1, 2
NO_ID = 0
"""The id of no cluster, and of the top while it has a single child."""

ITEM = record(
    parent="i4",
    anchor="i4",  # the node at the foot of this item's path; see paths.py
    head="i4",  # for a node: the highest item of its path; for a two-way cluster: see there
    heavy="i4",  # the child that continues the path
    local="i4",  # its place in `queue` while a search has it, else NONE
    held="i4",  # the first of the ends through which it holds a share in its parent
    next="i4",  # siblings; `next` also links the free items
    previous="i4",
    first="i4",  # a cluster's first child, or a node's first end
    children="i4",
    size="i4",
    own="i4",  # how many edges it owns
    entry="i4",  # its place in the journal, or NONE
    kind="i1",
    waiting="?",  # it is on the stack
    suspect="?",
    two_way="?",
    p="i8",  # the level is p/q
    q="i8",
    floor="i8",  # see floor.py
    id="i8",  # a cluster's id, or a node's number in order of arrival
    digest="i8",  # the XOR of a hash of its members' numbers
)

# Edge e has the ends 2e and 2e + 1.
END = record(node="i4", next_held="i4", share="i8", next="i4", previous="i4")
EDGE = record(
    pair="i8",  # its key in the hash table: two node numbers, the lower in the high half
    weight="i8",
    target="i8",  # the weight that the current batch asks for, or NONE
    owner="i4",
    chain="i4",  # the next edge in its bucket, or the next free one
)

# An item as it was before the current batch touched it.
ENTRY = record(
    item="i4", parent="i4", size="i4", kind="i1", p="i8", q="i4", origin="i4", id="i8", digest="i8"
)

META = record(
    version="i8",
    next_id="i8",
    next_number="i8",
    total="i8",
    nodes="i8",
    edges="i8",
    used_items="i8",
    used_edges="i8",
    free_item="i8",
    free_edge="i8",
    journaled="i8",
    waiting="i8",
    staged="i8",
    detours="i8",  # see paths.py
    scanned="i8",  # arcs scanned by all solves so far
    work="i8",  # the same plus bookkeeping, to weigh repairs against a cold solve
    cold_work="i8",  # for one edge, in the last cold solve
    least_giant="i8",  # the edges that an atom must own to be nudged
    nudge_cost="i8",  # a giant may have one changed edge, and one more for each so much of √edges
    setbacks="i8",  # nudges that have failed in a row
    hesitation="i8",  # chances to nudge that are still to be passed over
    must_restore="?",  # this batch is empty, and only restores the canonical form
    is_shard="?",  # its nodes stand for those of a larger graph, whose ids are assigned elsewhere
    warm="?",  # start from stored shares; only benchmarks and tests turn these two off
    may_solve_cold="?",
)


class State(NamedTuple):
    items: Array
    ends: Array
    edges: Array
    buckets: Array  # a hash table from node pairs to edges
    journal: Array
    stack: Array  # clusters that may not be stronger than their parent
    queue: Array  # the items that a search has found
    staged: Array  # the edges that have a target
    meta: Array  # one record


def new_state(items: int, edges: int) -> State:
    """Return the state of an empty graph, with capacity for so many items and edges."""
    meta = np.zeros(1, META)
    meta[["next_id", "used_items", "free_item", "free_edge"]] = (1, 1, NONE, NONE)
    meta[["cold_work", "warm", "may_solve_cold"]] = (60, True, True)
    meta[["least_giant", "nudge_cost"]] = (4096, 32)
    state = _allocate(items, edges, meta)
    top = state.items[TOP : TOP + 1]
    top[["parent", "anchor", "heavy", "local", "held", "first", "entry"]] = (NONE,) * 7
    top[["kind", "q"]] = (CLUSTER, 1)
    return state


def enlarged(state: State, items: int, edges: int) -> State:
    """Return a larger copy, whose buckets are still to be filled."""
    larger = _allocate(items, edges, state.meta)
    used_items, used_edges = state.meta[["used_items", "used_edges"]].item()
    larger.items[:used_items] = state.items[:used_items]
    larger.edges[:used_edges] = state.edges[:used_edges]
    larger.ends[: 2 * used_edges] = state.ends[: 2 * used_edges]
    return larger


def _allocate(items: int, edges: int, meta: Array) -> State:
    return State(
        items=np.zeros(items, ITEM),
        ends=np.zeros(2 * edges, END),
        edges=np.zeros(edges, EDGE),
        buckets=np.full(1 << edges.bit_length(), NONE, np.int32),
        journal=np.zeros(items, ENTRY),
        stack=np.zeros(items, np.int32),
        queue=np.zeros(items, np.int32),
        staged=np.zeros(edges, np.int32),
        meta=meta,
    )
