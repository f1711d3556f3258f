"""Finding what a cut takes, and describing it so that it can be pasted elsewhere.

Each step costs what moves, or at most the cut's cap.
"""

from typing import NamedTuple

import numpy as np

from infoflow.actors.protocol.messages import Edges, Forest
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel
from infoflow.engine.base.ratio import compare
from infoflow.engine.tree.arcs import arcs_of
from infoflow.engine.tree.shares import share_out
from infoflow.engine.tree.state import CLUSTER, State

TOO_LARGE = -2


class Part(NamedTuple):
    """Subtrees, parents first, with their edges."""

    items: Array
    edges: Array


@entry
def highest_at_least(items: Array, x: int, p: int, q: int) -> int:
    """Climb from x for as long as the level is at least p/q, which is positive."""
    while compare(items[items[x].parent].p, items[items[x].parent].q, p, q) >= 0:
        x = items[x].parent
    return x


@entry
def largest_above(s: State, tops: Array, p: int, q: int, cap: int) -> int:
    """Return the largest cluster stronger than p/q in these subtrees, NONE, or TOO_LARGE."""
    items, best, done = s.items, NONE, 0
    count = _enqueue(s, tops)
    while done < count:
        item = items[s.queue[done]]
        if item.kind == CLUSTER and compare(item.p, item.q, p, q) <= 0:
            cap -= item.own
            if cap < 0:
                return TOO_LARGE
            count = _enqueue_children(s, s.queue[done], count)
        elif item.kind == CLUSTER and (best == NONE or item.size > items[best].size):
            best = s.queue[done]
        done += 1
    return best


@entry
def part_below(s: State, tops: Array, kept: int, cap: int) -> Part:
    """What lies below `kept` is left out. The part is empty if its edges would exceed `cap`."""
    count, edges = _list_subtrees(s, tops, kept, cap)
    part = Part(np.empty(count, np.int64), np.empty(edges, np.int64))
    edges = 0
    for i in range(count):
        part.items[i] = s.queue[i]
        # A top's own arcs belong to its parent.
        for arc in arcs_of(s, s.items[s.queue[i]].vertex if i >= len(tops) else 0):
            if not arc.end & 1:
                part.edges[edges] = arc.end >> 1
                edges += 1
    return part


@kernel
def _list_subtrees(s: State, tops: Array, kept: int, cap: int) -> tuple[int, int]:
    count, done, edges = _enqueue(s, tops), 0, 0
    while done < count:
        x = s.queue[done]
        if s.items[x].kind == CLUSTER and x != kept:
            edges += s.items[x].own
            if edges > cap:
                return 0, 0
            count = _enqueue_children(s, x, count)
        done += 1
    return count, edges


@kernel
def _enqueue(s: State, tops: Array) -> int:
    for i in range(len(tops)):
        s.queue[i] = tops[i]
    return len(tops)


@kernel
def _enqueue_children(s: State, cluster: int, count: int) -> int:
    child = s.items[cluster].first
    while child != NONE:
        s.queue[count] = child
        count, child = count + 1, s.items[child].next
    return count


@entry
def forest_of(s: State, items: Array, tops: int, kept: int, hole: int) -> Forest:
    """The first items are the tops. `kept` becomes the leaf with the label `hole`."""
    columns = np.zeros((5, len(items)), np.int64)
    forest = Forest(columns[0], columns[1], columns[2], columns[3], columns[4])
    for i, x in enumerate(items):
        item = s.items[x]
        s.members[x] = i
        forest.parent[i] = NONE if i < tops else s.members[item.parent]
        forest.label[i] = hole if x == kept else NONE if item.kind == CLUSTER else item.id
        forest.size[i], forest.p[i], forest.q[i] = item.size, item.p, item.q
    return forest


@entry
def edges_at(s: State, edges: Array) -> Edges:
    columns = np.empty((3, len(edges)), np.int64)
    for i, e in enumerate(edges):
        columns[0, i], columns[1, i] = s.edges[e].pair, s.edges[e].weight
        columns[2, i] = share_out(s, e)
    return Edges(columns[0], columns[1], columns[2])
