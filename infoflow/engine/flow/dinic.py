"""Pushing off all that one pivot holds, by Dinic's method on the nearest vertices with a deficit.

Those are the *sinks*, listed from the back of `queue`. The other vertices that a search reaches are
listed from its front.
"""

from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.flow.network import AHEAD, Network, fetch_arcs, look_ahead, open_head, shift

UNSEEN = -1
"""Every vertex's label between searches."""

_SPENT = 2**31 - 1  # past every arc
_PATIENCE = 4
_STOCK = 64  # vertices queued at a time, so that their arcs can be fetched ahead


@kernel
def empty_pivot(net: Network, pivot: int, large: bool) -> tuple[int, int]:
    """Return how many vertices stuck excess reaches (listed in `queue`), and the arcs scanned."""
    scanned = phase = 0
    while net.excess[pivot] > 0:
        reached, sinks, searched = _search(net, pivot, phase, large)
        phase += 1
        scanned += searched
        if sinks:
            scanned += _blocking_flow(net, pivot)
        for i in range(-sinks, reached):
            net.label[net.queue[i]] = UNSEEN
        if not sinks:
            return reached, scanned
    return 0, scanned


@kernel
def _search(net: Network, pivot: int, phase: int, large: bool) -> tuple[int, int, int]:
    """Label breadth first until enough deficit is seen. Count the reached, the sinks and the arcs.

    Each vertex is probed for sinks before any more are expanded. So the last layer, which is most
    of a search in a well-connected graph, is only probed, and the flow passes over its dead ends.

    Narrow shares may hide the nearest deficit. So each phase that fell short looks for four times
    as much, within a few times the work that the bare need took.
    """
    net.queue[0] = pivot
    net.label[pivot] = 0
    net.current[pivot] = _SPENT
    reached = 1
    probed = expanded = sinks = scanned = allowance = 0
    deficit, needed = 0.0, float(net.excess[pivot])
    wanted = needed * (1 << 2 * min(phase, 4))
    while expanded < reached and deficit < wanted and scanned <= allowance:
        short = deficit < needed
        if probed < reached:
            v = net.queue[probed]
            probed += 1
            look_ahead(net, probed, reached)
            if large and probed < reached:
                _expect_probe(net, net.queue[probed])
            sinks, deficit = _probe(net, v, sinks, deficit)
            scanned += net.first[v + 1] - net.first[v]
        else:
            while expanded < probed and reached < probed + _STOCK:
                v = net.queue[expanded]
                expanded += 1
                reached = _expand(net, v, reached, large)
                scanned += net.first[v + 1] - net.first[v]
            if large:  # these were not yet queued when `look_ahead` passed
                for i in range(probed, min(probed + AHEAD + 1, reached)):
                    fetch_arcs(net, net.queue[i])
        if short:
            allowance = _PATIENCE * scanned
    return reached, sinks, scanned


@inline
def _expect_probe(net: Network, v: int) -> None:
    for arc in range(net.first[v], net.first[v + 1]):
        prefetch(net.excess, open_head(net, arc, v))


@inline
def _probe(net: Network, v: int, sinks: int, deficit: float) -> tuple[int, float]:
    """Add the sinks that v can send to, and their deficit."""
    for arc in range(net.first[v], net.first[v + 1]):
        u = open_head(net, arc, v)
        if net.excess[u] < 0:  # v itself is no sink
            net.current[v] = net.first[v]
            if net.label[u] == UNSEEN:
                sinks += 1
                _reach(net, v, u, len(net.queue) - sinks)
                deficit -= net.excess[u]
    return sinks, deficit


@inline
def _expand(net: Network, v: int, reached: int, large: bool) -> int:
    """Add the other vertices that v can send to."""
    net.current[v] = net.first[v]
    if large:
        for arc in range(net.first[v], net.first[v + 1]):
            prefetch(net.label, open_head(net, arc, v))
    for arc in range(net.first[v], net.first[v + 1]):
        u = open_head(net, arc, v)
        if net.label[u] == UNSEEN:
            _reach(net, v, u, reached)
            reached += 1
    return reached


@inline
def _reach(net: Network, v: int, u: int, place: int) -> None:
    net.label[u] = net.label[v] + 1
    net.current[u] = _SPENT
    net.queue[place] = u
    prefetch(net.first, u)


@kernel
def _blocking_flow(net: Network, pivot: int) -> int:
    """Fill the labelled vertices' deficit along shortest paths. Return the arcs scanned."""
    arcs, label, path = net.arcs, net.label, net.path
    v = pivot
    depth = scanned = 0
    while net.excess[pivot] > 0:
        if net.excess[v] < 0:
            depth = _augment(net, pivot, v, depth)
        else:
            arc, end = net.current[v], net.first[v + 1]
            while arc < end and not (arcs[arc].share and label[arcs[arc].head] > label[v]):
                arc += 1
            scanned += arc - net.current[v] + 1
            net.current[v] = arc
            if arc < end:
                prefetch(arcs, arcs[arc].twin)
                path[depth] = arc
                depth += 1
            elif depth:
                label[v] = UNSEEN
                depth -= 1
            else:
                break
        v = arcs[path[depth - 1]].head if depth else pivot
    return scanned


@kernel
def _augment(net: Network, pivot: int, v: int, depth: int) -> int:
    """Send all that fits along `path` to v. Return how much of the path is still open."""
    amount = min(net.excess[pivot], -net.excess[v])
    for i in range(depth):
        amount = min(amount, net.arcs[net.path[i]].share)
    net.excess[pivot] -= amount
    net.excess[v] += amount
    still_open = depth
    for i in range(depth - 1, -1, -1):
        shift(net.arcs, net.path[i], amount)
        if not net.arcs[net.path[i]].share:
            still_open = i
    return still_open
