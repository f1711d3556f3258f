"""Repairing the hierarchy after weights change.

Theory of operation. A tree is right when every quotient is an atom and every child is stronger than
its parent. A repair keeps a list for each condition, and ends when both are empty.

1. *Edit* (edit.py). An edge takes its new weight, and its cluster is unsettled. If the cluster is
   many tied parts, the part that the edge affects is first cut out (reach.py), and the rest stands.
2. *Settle* (settle.py). The cluster's preflow is kept, and only its error is moved: the change of
   level in one pass over the vertices (spread.py), and what remains by searches (route.py). Either
   that proves an atom, together with the floor (floor.py), or a search is stuck in a set, which is
   split off (surgery.py). Then both parts are unsettled.
3. *Order* (order.py). A child that is no stronger than its parent changes places with it, or the
   two merge as far as they are entangled, and the result is unsettled.

Settling goes first, so that levels are compared when they are final. The exception is a large
cluster during a batch's edits: it waits, so that one pass serves all its edges.

Each step is exact, but that the steps come to an end is not proved. So they have a limit of work,
beyond which the caller solves the whole graph anew.
"""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.repair.order import put_in_order
from infoflow.engine.repair.resolve import resolve
from infoflow.engine.repair.settle import settle
from infoflow.engine.tree.paths import maintain_paths
from infoflow.engine.tree.state import CLUSTER, State

_WORK_PER_STEP = 20
_LARGE = 32  # children


@routine
def repair(s: State, work_limit: int, is_last: bool) -> bool:
    """Work off both lists. Return False, with the tree unfinished, if that passes the limit."""
    if is_last:
        s.meta[0].postponed = 0
    while True:
        cluster = _next_unsettled(s, work_limit, is_last)
        if cluster == NONE:
            return bool(s.meta[0].scheduled == s.meta[0].postponed and not s.meta[0].waiting)
        doubtful = settle(s, cluster)
        if doubtful != NONE:
            resolve(s, doubtful)


@kernel
def _next_unsettled(s: State, work_limit: int, is_last: bool) -> int:
    """Put clusters in order until one is to be settled. Return it, or NONE."""
    items, meta = s.items, s.meta[0]
    while meta.work <= work_limit:
        if meta.scheduled > meta.postponed:
            x = s.agenda[meta.scheduled - 1]
            if not is_last and items[x].unsettled and items[x].children > _LARGE:
                _postpone(s)
                continue
            meta.scheduled -= 1
            items[x].scheduled = False
            if items[x].unsettled:
                items[x].unsettled = False
                return int(x)
        elif meta.waiting:
            meta.work += _WORK_PER_STEP
            meta.waiting -= 1
            x = s.stack[meta.waiting]
            items[x].waiting = False
            if items[x].kind == CLUSTER:
                maintain_paths(s)
                put_in_order(s, x)
        else:
            break
    return NONE


@inline
def _postpone(s: State) -> None:
    meta, agenda = s.meta[0], s.agenda
    last = meta.scheduled - 1
    agenda[last], agenda[meta.postponed] = agenda[meta.postponed], agenda[last]
    meta.postponed += 1
