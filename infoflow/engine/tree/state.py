"""The live engine's whole state, as a few arrays of records.

Between batches:
- the items (nodes and clusters) form the hierarchy, under a permanent top of level 0;
- each item has a vertex, which stands for it in its parent's quotient. An edge's two ends lie at
  the vertices of the two children that it joins, as arcs;
- an edge's two shares add up to its weight times the scale, and a pivot holds none;
- each cluster's floor is true; see repair/floor.py.

Each vertex but the pivot also holds about the level. That makes the next repair cheap, but nothing
relies on it.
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
    head="i4",  # for a node: the highest item of its path
    heavy="i4",  # the child that continues the path
    vertex="i4",
    next="i4",  # siblings; `next` also links the free items
    previous="i4",
    first="i4",  # a cluster's first child, or a node's first end
    children="i4",
    size="i4",
    own="i4",  # how many edges it owns
    entry="i4",  # its place in the journal, or NONE
    kind="i1",
    waiting="?",  # it is in `stack`
    scheduled="?",  # it is in `agenda`
    unsettled="?",  # its quotient may not be an atom
    p="i8",  # the level is p/q
    q="i8",
    id="i8",  # a cluster's id, or a node's number in order of arrival
    digest="i8",  # the XOR of a hash of its members' numbers
)

# What a cluster knows of its quotient. Amounts other than the weight are scaled.
ATOM = record(
    weight="i8",
    quota="i8",  # what each vertex held when it was last settled
    base="i8",  # these three: see repair/floor.py
    rises="i8",
    floor="i8",
    pivot="i4",  # a vertex, or NONE until a repair first needs one
    hub="i4",  # the vertex from which the stems hung last time
    tied="?",  # it may have tight sets, which make a repair local
)

VERTEX = record(
    seen="i8",  # the stamp of the last search that reached it
    held="i8",  # the sum of its shares
    excess="i8",  # this and `via` belong to whichever search is running
    via="i4",
    start="i4",  # its arcs are arcs[start : start + count]
    count="i4",
    capacity="i4",
    item="i4",
    suspect="?",  # one of its ends may be untested
)
ARC = record(head="i4", end="i4")

# Edge e has the ends 2e and 2e + 1.
END = record(
    share="i8",
    vertex="i4",  # NONE while the edge has no weight
    slot="i4",  # its place among that vertex's arcs
    node="i4",
    next="i4",  # the node's other ends
    previous="i4",
    untested="?",  # see repair/floor.py
)
EDGE = record(
    pair="i8",  # its key in the hash table: two node numbers, the lower in the high half
    weight="i8",
    target="i8",  # the weight that the current batch asks for, or NONE
    chain="i4",  # the next edge in its bucket, or the next free one
)
SHIFT = record(end="i4", amount="i8")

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
    used_arcs="i8",
    free_item="i8",
    free_edge="i8",
    journaled="i8",
    waiting="i8",
    scheduled="i8",
    postponed="i8",  # so many at the bottom of `agenda` wait for the batch's last edit
    staged="i8",
    logged="i8",  # shifts to be undone, or NONE while none are
    stamp="i8",
    scale="i8",  # see shares.py
    grain="i8",  # it divides every weight
    detours="i8",  # see paths.py
    scanned="i8",  # arcs scanned by all flows so far
    work="i8",  # the same plus bookkeeping, to weigh repairs against a cold solve
    cold_solves="i8",
    cold_work="i8",  # for one edge, in the last cold solve
    is_bare="?",  # it holds only a tree, as the edges are on shards; so it needs no quotients
    is_shard="?",  # its nodes stand for those of a larger graph, whose ids are assigned elsewhere
    warm="?",  # keep the stored shares; only benchmarks and tests turn these two off
    may_solve_cold="?",
)


class State(NamedTuple):
    items: Array
    atoms: Array  # one for each item
    vertices: Array
    arcs: Array
    ends: Array
    edges: Array
    buckets: Array  # a hash table from node pairs to edges
    journal: Array
    staged: Array  # the edges that have a target
    stack: Array  # clusters that may not be stronger than their parent
    agenda: Array  # every unsettled cluster
    queue: Array  # what a search has found
    members: Array  # the vertices of the cluster being settled, without its pivot
    terminals: Array  # the vertices with excess or deficit
    entries: Array  # ends; see repair/reach.py
    log: Array
    meta: Array  # one record


def new_state(items: int, edges: int, is_bare: bool) -> State:
    """Return the state of an empty graph, with capacity for so many items and edges."""
    meta = np.zeros(1, META)
    meta[["next_id", "used_items", "scale", "is_bare"]] = (1, 1, 1, is_bare)
    meta[["free_item", "free_edge", "logged"]] = (NONE, NONE, NONE)
    meta[["cold_work", "warm", "may_solve_cold"]] = (60, True, True)
    state = _allocate(items, edges, meta)
    top = state.items[TOP : TOP + 1]
    top[["parent", "anchor", "heavy", "first", "entry"]] = (NONE,) * 5
    top[["kind", "q"]] = (CLUSTER, 1)
    state.atoms["pivot"][TOP] = NONE
    return state


def enlarged(state: State, items: int, edges: int) -> State:
    """Return a larger copy, whose buckets are still to be filled."""
    larger = _allocate(items, edges, state.meta)
    items, edges, arcs = state.meta[["used_items", "used_edges", "used_arcs"]].item()
    used = {"items": items, "atoms": items, "vertices": items}
    used |= {"journal": state.meta["journaled"][0], "stack": state.meta["waiting"][0]}
    for name, count in (used | {"edges": edges, "ends": 2 * edges, "arcs": arcs}).items():
        # As bytes, because NumPy copies padded records field by field.
        source, target = (getattr(each, name)[:count].view(np.uint8) for each in (state, larger))
        target[:] = source
    return larger


def _allocate(items: int, edges: int, meta: Array) -> State:
    lists = "stack", "agenda", "queue", "members", "terminals"
    quotients = 1 if meta["is_bare"][0] else items
    return State(
        items=np.zeros(items, ITEM),
        atoms=np.zeros(quotients, ATOM),
        vertices=np.zeros(quotients, VERTEX),
        arcs=np.zeros(4 * edges + 8, ARC),  # see arcs.py
        ends=np.zeros(2 * edges, END),
        edges=np.zeros(edges, EDGE),
        buckets=np.full(1 << edges.bit_length(), NONE, np.int32),
        journal=np.zeros(items, ENTRY),
        staged=np.zeros(edges, np.int32),
        entries=np.zeros(edges, np.int32),
        log=np.zeros(2 * items, SHIFT),
        meta=meta,
        **{name: np.zeros(items, np.int32) for name in lists},
    )
