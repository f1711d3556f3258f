"""A tree laid out in preorder, with the edges in each subtree: the basis of every move."""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry
from infoflow.engine.base.ratio import compare
from infoflow.engine.tree.state import CLUSTER, TOP, State


class Survey(NamedTuple):
    """The subtree of item x is order[place[x] : place[x] + span[x]], and owns below[x] edges."""

    order: Array
    place: Array
    span: Array
    below: Array

    def subtree(self, x: int) -> Array:
        return self.order[self.place[x] : self.place[x] + self.span[x]]


@entry
def survey(s: State) -> Survey:
    """Each cluster's heavy child comes last, so that a run of an onion's order is one band."""
    items, used = s.items, s.meta[0].used_items
    order, place = np.empty(used, np.int32), np.empty(used, np.int32)
    span, below = np.ones(used, np.int32), np.zeros(used, np.int64)
    s.queue[0] = TOP
    waiting, count = 1, 0
    while waiting:
        waiting -= 1
        x = s.queue[waiting]
        order[count], place[x] = x, count
        count += 1
        child = items[x].first if items[x].kind == CLUSTER else NONE
        bottom = waiting
        while child != NONE:
            s.queue[waiting] = child
            if child == items[x].heavy:
                s.queue[waiting], s.queue[bottom] = s.queue[bottom], child
            waiting += 1
            child = items[child].next
    for i in range(count - 1, 0, -1):
        x = order[i]
        below[x] += items[x].own
        below[items[x].parent] += below[x]
        span[items[x].parent] += span[x]
    return Survey(order[:count], place, span, below)


@entry
def highest_at_least(items: Array, x: int, p: int, q: int) -> int:
    """Climb from x for as long as the level is at least p/q, which is positive."""
    while compare(items[items[x].parent].p, items[items[x].parent].q, p, q) >= 0:
        x = items[x].parent
    return x


@entry
def largest_above(items: Array, laid: Survey, roots: Array, p: int, q: int) -> int:
    """Return the cluster stronger than p/q, in these subtrees, with the most edges; or NONE."""
    best = NONE
    for root in roots:
        i = laid.place[root]
        while i < laid.place[root] + laid.span[root]:
            x = laid.order[i]
            if items[x].kind == CLUSTER and compare(items[x].p, items[x].q, p, q) > 0:
                if best == NONE or laid.below[x] > laid.below[best]:
                    best = x
                i += laid.span[x]
            else:
                i += 1
    return best


@entry
def pack_subtrees(laid: Survey, amount: int, least: int, most: int) -> Array:
    """Pick up to `most` disjoint subtrees of `least` edges or more, within `amount` in all."""
    picked = np.empty(most, np.int64)
    count, i = 0, 1
    while i < len(laid.order) and count < most:
        x = laid.order[i]
        if least <= laid.below[x] <= amount:
            picked[count] = x
            count += 1
            amount -= laid.below[x]
        elif laid.below[x] >= least:
            i += 1
            continue
        i += laid.span[x]
    return picked[:count]


@entry
def list_roots(items: Array) -> Array:
    """Return the children of the top, each with one of its vertices' labels."""
    roots = np.empty((items[TOP].children, 2), np.int64)
    x = items[TOP].first
    for i in range(len(roots)):
        roots[i, 0], roots[i, 1] = x, items[items[x].anchor].id
        x = items[x].next
    return roots
