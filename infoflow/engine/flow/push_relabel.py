"""Maximum preflow by push-relabel (Goldberg and Tarjan), from whatever shares the network holds."""

from infoflow.engine.base.arrays import NONE
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.flow.network import (
    Network,
    fetch_arcs,
    give,
    is_large,
    look_ahead,
    open_head,
    shift,
    take,
)


@kernel
def drain(net: Network, k: int, may_mirror: bool) -> int:
    """Move excess to vertices with a deficit until no more can go. Return the arcs scanned.

    Push-relabel pools what many vertices send to a few, but wanders when a few must supply many. So
    when the deficit is the more widespread, as after a rise, it is pushed towards the excess. That
    can leave a deficit where there was none, which not every caller may allow.
    """
    overfull = underfull = carried = 0
    for v in range(k):
        overfull += net.excess[v] > 0
        underfull += net.excess[v] < 0
        carried |= net.carry[v]
    if not overfull or not underfull:
        return 0
    mirrored = underfull > 4 * overfull and may_mirror and not carried
    if mirrored:
        mirror(net, k)
    scanned = 0
    while True:
        scanned += _relabel_all(net, k)
        farthest = _list_overfull(net, k)
        if not farthest:
            break
        scanned += _waves(net, k, farthest)
    if mirrored:
        mirror(net, k)
    return scanned


@kernel
def mirror(net: Network, k: int) -> None:
    """Exchange excess with deficit, and each share with its twin."""
    arcs = net.arcs
    for v in range(k):
        net.excess[v] = -net.excess[v]
    for arc in range(net.first[k]):
        twin = arcs[arc].twin
        if arc < twin:
            arcs[arc].share, arcs[twin].share = arcs[twin].share, arcs[arc].share


@kernel
def _relabel_all(net: Network, k: int) -> int:
    """Label each vertex with its distance to a deficit, or k if none. Count arcs scanned."""
    arcs, label, queue = net.arcs, net.label, net.queue
    reached = overfull = scanned = 0
    for v in range(k):
        net.current[v] = net.first[v]
        label[v] = k
        overfull += net.excess[v] > 0
        if net.excess[v] < 0:
            label[v] = 0
            queue[reached] = v
            reached += 1
    done, large = 0, is_large(net, k)
    while overfull and done < reached and reached < k - 1:
        v = queue[done]
        done += 1
        look_ahead(net, done, reached)
        if large and done < reached:
            _expect_twins(net, queue[done], k)
        scanned += net.first[v + 1] - net.first[v]
        for arc in range(net.first[v], net.first[v + 1]):
            u = arcs[arc].head
            # An edge that v has no share of is wholly u's.
            if label[u] == k and (not arcs[arc].share or arcs[arcs[arc].twin].share):
                label[u] = label[v] + 1
                queue[reached] = u
                reached += 1
    return scanned


@inline
def _expect_twins(net: Network, v: int, k: int) -> None:
    """Start loading the twins that labelling from v will look at."""
    for arc in range(net.first[v], net.first[v + 1]):
        wanted = net.label[open_head(net, arc, v)] == k
        prefetch(net.arcs, net.arcs[arc].twin * wanted)


@kernel
def _list_overfull(net: Network, k: int) -> int:
    """List by label the overfull vertices that can reach a deficit. Return the highest, or 0."""
    net.path[:k] = NONE
    farthest = 0
    for v in range(k):
        if net.excess[v] > 0 and net.label[v] < k:
            _enlist(net, v)
            farthest = max(farthest, net.label[v])
    return farthest


@inline
def _enlist(net: Network, v: int) -> None:
    """Each label's list starts in `path`, and goes on in `queue`."""
    net.queue[v] = net.path[net.label[v]]
    net.path[net.label[v]] = v


@kernel
def _waves(net: Network, k: int, label: int) -> int:
    """Discharge from the highest label down, and again, until fresh labels are worth their price.

    A wave pools the excess that it meets, so a long way is travelled once and not by every drop.
    """
    scanned, large = 0, is_large(net, k)
    allowance = net.first[k] // 2 + k
    behind = NONE  # the highest label with excess that this wave has passed
    while label != NONE and allowance > 0:
        v = net.path[label]
        if v == NONE:
            label, behind = (label - 1, behind) if label else (behind, NONE)
            allowance -= 1
            continue
        following = net.path[label] = net.queue[v]
        if large and following != NONE:
            _expect_discharge(net, following)
        highest, searched, relabelling = _discharge(net, k, v)
        if highest > label:
            behind = max(behind, highest)
        scanned += searched
        allowance -= relabelling
    return scanned


@inline
def _expect_discharge(net: Network, v: int) -> None:
    """Start loading v's arcs, and what will find those of the next in its list."""
    fetch_arcs(net, v)
    prefetch(net.current, v)
    prefetch(net.excess, v)
    prefetch(net.label, v)
    prefetch(net.first, net.queue[v])
    prefetch(net.queue, net.queue[v])


@inline
def _discharge(net: Network, k: int, v: int) -> tuple[int, int, int]:
    """Push off v's excess, unless it is stuck.

    Returns the highest label that became overfull, the arcs scanned, and the cost of relabelling.
    """
    arcs, label = net.arcs, net.label
    highest = scanned = relabelling = 0
    arc, end = net.current[v], net.first[v + 1]
    while label[v] < k and net.excess[v] > 0:
        if arc == end:
            label[v] = _lowest_neighbour(net, k, v) + 1
            arc = net.first[v]
            relabelling += end - arc + 4
            scanned += end - arc
            continue
        u = arcs[arc].head
        scanned += 1
        if arcs[arc].share and label[u] < label[v]:
            amount = min(arcs[arc].share, net.excess[v])
            idle = net.excess[u] <= 0
            shift(arcs, arc, amount)
            take(net, v, amount)
            give(net, u, amount)
            if idle and net.excess[u] > 0:
                _enlist(net, u)
                highest = max(highest, label[u])
        else:
            arc += 1
    net.current[v] = arc
    return highest, scanned, relabelling


@kernel
def _lowest_neighbour(net: Network, k: int, v: int) -> int:
    lowest = k - 1
    for arc in range(net.first[v], net.first[v + 1]):
        if net.arcs[arc].share:
            lowest = min(lowest, net.label[net.arcs[arc].head])
    return lowest
