"""Finding the sets that are too dense: those of weight above γ (size − 1).

With a root that holds nothing and all others at most γ, no set around the root is too dense. If the
excess is stuck instead, all that it can reach is the smallest densest set around the root. By
submodularity such a set cuts through no cluster, so it can be set aside and the rest tested alone.
Each test removes its root, which frees room, so the searches grow shorter as the pass goes on.
"""

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.jit import kernel
from infoflow.engine.machine import prefetch
from infoflow.engine.network import Network, look_ahead, shift

_UNSEEN = -1
_SPENT = 2**31 - 1  # past every arc
_PATIENCE = 4


@kernel
def mark_stuck(net: Network, k: int, root: int) -> int:
    """After `drain`, group with the root all that stuck excess reaches, and list it in `queue`."""
    arcs, queue = net.arcs, net.queue
    reached = 0
    for v in range(k):
        net.group[v] = NONE
        net.label[v] = _UNSEEN
        if net.excess[v] > 0:
            net.group[v] = root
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
                net.group[u] = root
                queue[reached] = u
                reached += 1
    net.group[root] = root
    return reached


@kernel
def check_roots(net: Network, roots: Array, p: int) -> tuple[bool, int]:
    """Test and remove each root in turn, grouping the too-dense sets.

    Returns whether there was one, and the arcs scanned.
    """
    found = False
    scanned = 0
    for turn, root in enumerate(roots):
        prefetch(net.arcs, net.first[roots[min(turn + 4, len(roots) - 1)]])
        if net.group[root] != NONE:
            continue
        scanned += net.first[root + 1] - net.first[root]
        stuck = 0
        if _degree_above(net, root, p):
            net.excess[root] += p
            stuck, searched = _empty_root(net, root)
            scanned += searched
        _remove(net, root)
        for i in range(stuck):
            net.group[net.queue[i]] = root
            _remove(net, net.queue[i])
            found = True
    return found, scanned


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
    """Delete v's edges. Their other ends get the room back."""
    arcs = net.arcs
    for arc in range(net.first[v], net.first[v + 1]):
        twin = arcs[arc].twin
        net.excess[arcs[arc].head] -= arcs[twin].share
        arcs[twin].share = 0
        arcs[arc].share = 0
        arcs[twin].twin = twin  # spares the other end a far memory access


@kernel
def _empty_root(net: Network, root: int) -> tuple[int, int]:
    """Push off all that the root holds, by Dinic's method on the nearest vertices with room.

    Returns how many vertices stuck excess reaches (listed in `queue`), and the arcs scanned.
    """
    scanned = phase = 0
    while net.excess[root] > 0:
        reached, room, searched = _search(net, root, phase)
        phase += 1
        scanned += searched
        if room:
            scanned += _blocking_flow(net, root)
        for i in range(reached):
            net.label[net.queue[i]] = _UNSEEN
        if not room:
            return reached, scanned
    return 0, scanned


@kernel
def _search(net: Network, root: int, phase: int) -> tuple[int, bool, int]:
    """Label breadth first from the root until enough room is seen, and then some more.

    Narrow shares may hide the nearest room. So each phase that fell short doubles the room to look
    for, within a few times the work that the bare need took.
    """
    arcs, label, queue = net.arcs, net.label, net.queue
    queue[0] = root
    label[root] = 0
    reached = 1
    done = scanned = allowance = 0
    room, needed = 0.0, float(net.excess[root])
    wanted = needed * (1 << min(phase, 8))
    while done < reached and room < wanted and scanned <= allowance:
        v = queue[done]
        done += 1
        look_ahead(net, done, reached)
        net.current[v] = net.first[v]
        scanned += net.first[v + 1] - net.first[v]
        if room < needed:
            allowance = _PATIENCE * scanned
        for arc in range(net.first[v], net.first[v + 1]):
            u = arcs[arc].head
            if arcs[arc].share and label[u] == _UNSEEN:
                label[u] = label[v] + 1
                net.current[u] = _SPENT
                queue[reached] = u
                reached += 1
                room -= net.excess[u]
    return reached, room > 0, scanned


@kernel
def _blocking_flow(net: Network, root: int) -> int:
    """Fill the labelled vertices' room along shortest paths. Return the arcs scanned."""
    arcs, label, path = net.arcs, net.label, net.path
    v = root
    depth = scanned = 0
    while net.excess[root] > 0:
        if net.excess[v] < 0:
            depth = _augment(net, root, v, depth)
        else:
            arc, end = net.current[v], net.first[v + 1]
            while arc < end and not (arcs[arc].share and label[arcs[arc].head] > label[v]):
                arc += 1
            scanned += arc - net.current[v] + 1
            net.current[v] = arc
            if arc < end:
                path[depth] = arc
                depth += 1
            elif depth:
                label[v] = _UNSEEN
                depth -= 1
            else:
                break
        v = arcs[path[depth - 1]].head if depth else root
    return scanned


@kernel
def _augment(net: Network, root: int, v: int, depth: int) -> int:
    """Send all that fits along `path` to v. Return how much of the path is still open."""
    amount = min(net.excess[root], -net.excess[v])
    for i in range(depth):
        amount = min(amount, net.arcs[net.path[i]].share)
    net.excess[root] -= amount
    net.excess[v] += amount
    still_open = depth
    for i in range(depth - 1, -1, -1):
        shift(net.arcs, net.path[i], amount)
        if not net.arcs[net.path[i]].share:
            still_open = i
    return still_open
