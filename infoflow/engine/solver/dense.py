"""Finding the sets that are too dense: those of weight above γ (size − 1).

With a pivot that holds nothing and all others at most γ, no set around the pivot is too dense. If
the excess is stuck instead, all that it can reach is the smallest densest set around the pivot. By
submodularity such a set cuts through no cluster, so it can be set aside and the rest tested alone.
Each test removes its pivot, which leaves a deficit at its neighbours, so the searches grow shorter
as the pass goes on.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.flow.dinic import UNSEEN, empty_pivot
from infoflow.engine.flow.network import Network, fetch_arcs, look_ahead

_AHEAD = 6


@kernel
def mark_stuck(net: Network, k: int, pivot: int) -> int:
    """After `drain`, group with the pivot all that stuck excess reaches, and list it in `queue`."""
    arcs, queue = net.arcs, net.queue
    reached = 0
    for v in range(k):
        net.group[v] = NONE
        net.label[v] = UNSEEN
        if net.excess[v] > 0:
            net.group[v] = pivot
            queue[reached] = v
            reached += 1
    done = 0
    while done < reached:
        v = queue[done]
        done += 1
        look_ahead(net, done, reached)
        for arc in range(net.first[v], net.first[v + 1]):
            u = arcs[arc].head
            if arcs[arc].share and net.group[u] == NONE:
                net.group[u] = pivot
                queue[reached] = u
                reached += 1
    net.group[pivot] = pivot
    return reached


@kernel
def check_pivots(net: Network, pivots: Array, p: int, large: bool) -> tuple[bool, int]:
    """Test and remove each pivot in turn, grouping the too-dense sets.

    Returns whether there was one, and the arcs scanned.
    """
    found = False
    scanned = 0
    for turn, pivot in enumerate(pivots):
        if turn + _AHEAD < len(pivots):
            _expect_pivots(net, pivots[turn + 1], pivots[turn + _AHEAD])
        if large and turn + 2 * _AHEAD < len(pivots):
            prefetch(net.first, pivots[turn + 2 * _AHEAD])
            prefetch(net.group, pivots[turn + 2 * _AHEAD])
            _expect_neighbours(net, pivots[turn + 1])
        if net.group[pivot] != NONE:
            continue
        scanned += net.first[pivot + 1] - net.first[pivot]
        stuck = 0
        if _degree_above(net, pivot, p):
            net.excess[pivot] += p
            stuck, searched = empty_pivot(net, pivot, large)
            scanned += searched
        _remove(net, pivot)
        for i in range(stuck):
            net.group[net.queue[i]] = pivot
            _remove(net, net.queue[i])
            found = True
    return found, scanned


@inline
def _expect_pivots(net: Network, soon: int, later: int) -> None:
    """Start loading the arcs of one pivot, and the twins of another's. `soon` was once `later`."""
    fetch_arcs(net, later)
    for arc in range(net.first[soon], net.first[soon + 1]):
        prefetch(net.arcs, net.arcs[arc].twin)


@inline
def _expect_neighbours(net: Network, v: int) -> None:
    for arc in range(net.first[v], net.first[v + 1]):
        prefetch(net.excess, net.arcs[arc].head)


@kernel
def _degree_above(net: Network, v: int, p: int) -> bool:
    """Whether v's remaining edges outweigh γ, as those of any member of a cluster do."""
    arcs = net.arcs
    for arc in range(net.first[v], net.first[v + 1]):
        p -= arcs[arc].share + arcs[arcs[arc].twin].share
        if p < 0:
            return True
    return False


@kernel
def _remove(net: Network, v: int) -> None:
    """Delete v's edges. Their other ends are left with a deficit."""
    arcs = net.arcs
    for arc in range(net.first[v], net.first[v + 1]):
        twin = arcs[arc].twin
        net.excess[arcs[arc].head] -= arcs[twin].share
        arcs[twin].share = 0
        arcs[arc].share = 0
        arcs[twin].twin = twin  # spares the other end a far memory access
