"""Maximum preflow by push-relabel (Goldberg and Tarjan), from whatever shares the network holds."""

from infoflow.engine.jit import kernel
from infoflow.engine.network import Network, give, look_ahead, shift, take


@kernel
def drain(net: Network, k: int) -> int:
    """Move excess to vertices with room until no more can go. Return the arcs scanned.

    Push-relabel pools what many vertices send to a few, but wanders when a few must feed many. So
    when room is the more widespread, as after a rise, the room is pushed towards the excess.
    """
    overfull = roomy = carried = 0
    for v in range(k):
        overfull += net.excess[v] > 0
        roomy += net.excess[v] < 0
        carried |= net.carry[v]
    if not overfull or not roomy:
        return 0
    mirrored = roomy > 4 * overfull and not carried
    if mirrored:
        _mirror(net, k)
    scanned = 0
    while True:
        active, searched = _relabel_all(net, k)
        scanned += searched
        if not active:
            break
        scanned += _discharge(net, k, active)
    if mirrored:
        _mirror(net, k)
    return scanned


@kernel
def _mirror(net: Network, k: int) -> None:
    """Exchange excess with room, and each share with its twin."""
    arcs = net.arcs
    for v in range(k):
        net.excess[v] = -net.excess[v]
    for arc in range(net.first[k]):
        twin = arcs[arc].twin
        if arc < twin:
            arcs[arc].share, arcs[twin].share = arcs[twin].share, arcs[arc].share


@kernel
def _relabel_all(net: Network, k: int) -> tuple[int, int]:
    """Label each vertex with its distance to room, or k if it has no way there.

    Leaves the overfull vertices that have a way in `path`, farthest first. Returns their number
    and the arcs scanned.
    """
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
    done = 0
    while overfull and done < reached and reached < k - 1:
        v = queue[done]
        done += 1
        look_ahead(net, done, reached)
        scanned += net.first[v + 1] - net.first[v]
        for arc in range(net.first[v], net.first[v + 1]):
            u = arcs[arc].head
            if label[u] == k and arcs[arcs[arc].twin].share:
                label[u] = label[v] + 1
                queue[reached] = u
                reached += 1
    active = 0
    for i in range(reached - 1, -1, -1):
        if net.excess[queue[i]] > 0:
            net.path[active] = queue[i]
            active += 1
    return active, scanned


@kernel
def _discharge(net: Network, k: int, active: int) -> int:
    """Push and relabel, first in first out, until fresh labels are worth their price."""
    arcs, label, ring = net.arcs, net.label, net.path
    front, back = 0, active
    scanned = 0
    allowance = net.first[k] // 2 + k
    while front != back and allowance > 0:
        v = ring[front]
        front = front + 1 if front < k else 0
        arc, end = net.current[v], net.first[v + 1]
        while label[v] < k:
            if arc == end:
                label[v] = _lowest_neighbour(net, k, v) + 1
                arc = net.first[v]
                allowance -= end - arc + 4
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
                    ring[back] = u
                    back = back + 1 if back < k else 0
                if net.excess[v] == 0:
                    break
            else:
                arc += 1
        net.current[v] = arc
    return scanned


@kernel
def _lowest_neighbour(net: Network, k: int, v: int) -> int:
    lowest = k - 1
    for arc in range(net.first[v], net.first[v + 1]):
        if net.arcs[arc].share:
            lowest = min(lowest, net.label[net.arcs[arc].head])
    return lowest
