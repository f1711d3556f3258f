"""The loops over one member's edges. The flow itself is the engine's."""

import numpy as np

from infoflow.actors.protocol.labels import vertices_of
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit import entry, inline
from infoflow.engine.flow.network import Network, give, take
from infoflow.engine.flow.push_relabel import drain, mirror


@entry
def labels_of(home: Array, pairs: Array, a: Array, b: Array) -> None:
    for e in range(len(pairs)):
        a[e], b[e] = vertices_of(home, pairs[e])


@entry
def add_degrees(a: Array, b: Array, weight: Array, degree: Array, arcs: Array) -> None:
    for e in range(len(a)):
        degree[a[e]] += weight[e]
        degree[b[e]] += weight[e]
        arcs[a[e]] += 1
        arcs[b[e]] += 1


@entry
def join(root: Array, a: Array, b: Array) -> None:
    """Unite components, and leave in `root` each vertex's lowest."""
    for e in range(len(a)):
        x, y = _find(root, a[e]), _find(root, b[e])
        root[max(x, y)] = min(x, y)
    for v in range(len(root)):
        root[v] = root[root[v]]


@inline
def _find(root: Array, v: int) -> int:
    while root[v] != v:
        root[v] = root[root[v]]
        v = root[v]
    return v


@entry
def lay_out(net: Network, a: Array, b: Array, capacity: Array, share: Array, arc_of: Array) -> None:
    """Give each edge its two arcs, of which that from `a` has `share`."""
    k = len(net.excess)
    net.current[:] = 0
    for e in range(len(a)):
        net.current[a[e]] += 1
        net.current[b[e]] += 1
    net.first[0] = 0
    for v in range(k):
        net.first[v + 1] = net.first[v] + net.current[v]
        net.current[v] = net.first[v]
    for e in range(len(a)):
        there, back = net.current[a[e]], net.current[b[e]]
        net.current[a[e]] += 1
        net.current[b[e]] += 1
        one, other = net.arcs[there], net.arcs[back]
        one.head, one.twin, one.share = b[e], back, share[e]
        other.head, other.twin, other.share = a[e], there, capacity[e] - share[e]
        arc_of[e] = there


@entry
def add_to(net: Network, vertices: Array, amounts: Array, carries: Array) -> None:
    """Change what vertices hold. `carries` may be empty."""
    for i, v in enumerate(vertices):
        if len(carries):
            net.carry[v] += carries[i]
        if amounts[i] > 0:
            give(net, v, amounts[i] // 2)  # in halves, neither of which can overflow
            give(net, v, amounts[i] - amounts[i] // 2)
        take(net, v, max(-amounts[i], 0))


@entry
def drain_alone(net: Network) -> None:
    drain(net, len(net.excess), False)


@entry
def mirror_alone(net: Network) -> None:
    mirror(net, len(net.excess))


@entry
def spread(net: Network, frontier: Array, seen: Array, backward: bool) -> Array:
    """Return the unseen vertices that shares lead to from the frontier, or from which they do."""
    queue, arcs, seen = net.queue, net.arcs, seen.copy()
    for i, v in enumerate(frontier):
        queue[i] = v
    done, reached = 0, len(frontier)
    while done < reached:
        v = queue[done]
        done += 1
        for arc in range(net.first[v], net.first[v + 1]):
            u, share = arcs[arc].head, arcs[arc].share
            if seen[u]:
                continue
            if (not share or arcs[arcs[arc].twin].share) if backward else share:
                seen[u], queue[reached] = True, u
                reached += 1
    found = np.empty(reached - len(frontier), np.int32)
    for i in range(len(found)):
        found[i] = queue[len(frontier) + i]
    return found
