"""Turning a batch of updates into a target weight for each edge, or refusing it whole."""

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.base.rows import ADD, OP, PAIR, REMOVE_NODE, WEIGHT, U, V
from infoflow.engine.tree.edges import expect_edges, find_edge, free_edge, new_edge, pair_of
from infoflow.engine.tree.items import count_in, free_item, move, new_node
from infoflow.engine.tree.state import NODE, TOP, State

ACCEPTED, NEGATIVE, OVERFLOW, NO_CAPACITY = range(4)
_AHEAD = 8


@kernel
def has_capacity(s: State, rows: Array, arrivals: int) -> bool:
    meta = s.meta[0]
    new_edges = 0
    for i in range(len(rows)):
        new_edges += rows[i, WEIGHT] > 0
    # A cluster has two children or more, so there are fewer clusters than nodes.
    items = 2 * (meta.nodes + arrivals) + 2
    return bool(items <= len(s.items) and meta.edges + new_edges <= len(s.edges))


@kernel
def admit(s: State, slots: Array) -> None:
    """Make a node under the top for each of `slots`, and note its item there."""
    for i in range(len(slots)):
        slots[i] = new_node(s, s.meta[0].next_number + i)
        move(s, slots[i], TOP)
        count_in(s.items, TOP, slots[i], 1)


@kernel
def stage(s: State, rows: Array, slots: Array) -> tuple[int, int]:
    """Set the edges' targets, row by row, and write the new nodes' items into the rows.

    Returns the verdict, and the row that caused a refusal.
    """
    total = s.meta[0].total
    for i in range(len(rows)):
        rows[i, U], rows[i, V] = _item(slots, rows[i, U]), _item(slots, rows[i, V])
    for i in range(len(rows)):
        if i + 2 * _AHEAD < len(rows):
            expect_edges(s, _pair(s, rows, i + _AHEAD), _pair(s, rows, i + 2 * _AHEAD))
        u, v, weight = rows[i, U], rows[i, V], rows[i, WEIGHT]
        if rows[i, OP] == REMOVE_NODE:
            total -= _stage_node_removal(s, u)
        if u == v:
            continue
        pair = _pair(s, rows, i)
        e = find_edge(s, pair)
        before = 0 if e == NONE else _pending(s, e)
        after = before + weight if rows[i, OP] == ADD else weight
        total += after - before
        if after < 0:
            return NEGATIVE, i
        if total >= WEIGHT_LIMIT:
            return OVERFLOW, i
        if after != before:
            _aim(s, new_edge(s, pair, u, v) if e == NONE else e, after)
    s.meta[0].total = total
    return ACCEPTED, NONE


@inline
def _pair(s: State, rows: Array, i: int) -> int:
    return int(rows[i, PAIR] if s.meta[0].is_shard else pair_of(rows[i, U], rows[i, V]))


@kernel
def _item(slots: Array, reference: int) -> int:
    return reference if reference >= 0 else int(slots[~reference])


@kernel
def _pending(s: State, e: int) -> int:
    edge = s.edges[e]
    return int(edge.weight if edge.target == NONE else edge.target)


@kernel
def _aim(s: State, e: int, weight: int) -> None:
    if s.edges[e].target == NONE:
        s.staged[s.meta[0].staged] = e
        s.meta[0].staged += 1
    s.edges[e].target = weight


@kernel
def _stage_node_removal(s: State, node: int) -> int:
    removed = 0
    h = s.items[node].first
    while h != NONE:
        removed += _pending(s, h >> 1)
        _aim(s, h >> 1, 0)
        h = s.ends[h].next
    return removed


@kernel
def clear_stage(s: State, slots: Array) -> None:
    """Drop the targets, then the edges of weight 0 and the nodes left without an edge."""
    for e in s.staged[: s.meta[0].staged]:
        s.edges[e].target = NONE
        if not s.edges[e].weight:
            free_edge(s, e)
            _forget_if_alone(s, s.ends[2 * e].node)
            _forget_if_alone(s, s.ends[2 * e + 1].node)
    for node in slots:
        _forget_if_alone(s, node)


@kernel
def _forget_if_alone(s: State, node: int) -> None:
    if s.items[node].kind == NODE and s.items[node].first == NONE and not s.meta[0].is_shard:
        free_item(s, node)
        count_in(s.items, TOP, node, -1)
