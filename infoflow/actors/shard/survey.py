"""A tree laid out in preorder, with the edges in each subtree: the basis of placement."""

from typing import NamedTuple

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry
from infoflow.engine.tree.state import CLUSTER, TOP, State


class Survey(NamedTuple):
    """The subtree of item x is order[place[x] : place[x] + span[x]], and owns below[x] edges."""

    order: Array
    place: Array
    span: Array
    below: Array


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
def _pack_subtrees(laid: Survey, amount: int, least: int, most: int) -> Array:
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


def spare(s: State, home: Array, amount: int, most: int) -> list[tuple[int, int]]:
    """Answer a `Spare`."""
    laid, least, picked = survey(s), amount, np.empty(0, np.int64)
    while least > 1 and 2 * laid.below[picked].sum() < amount:
        least = max(least // 4, 1)
        picked = _pack_subtrees(laid, amount, least, most)
    regions = home[s.items["id"][s.items["anchor"][picked]]]
    whole = (s.items["parent"][picked] == TOP) & (regions != OUTERMOST)
    return list(zip(regions.tolist(), np.where(whole, NONE, picked).tolist(), strict=True))
