"""The review of one group, in which it may lose parts, split, or merge with another."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel, routine
from infoflow.tracking.groups.parts import by_part, contracted, gather, inner_graph
from infoflow.tracking.groups.placing import best_group, outranks, standard_of
from infoflow.tracking.groups.state import Partition, new_group, transfer
from infoflow.tracking.network import Network, by_number


@routine
def review(network: Network, p: Partition, g: int) -> None:
    """First the smallest parts may join other groups, then the largest may also stand alone."""
    group, standard = p.groups[g], standard_of(network, p)
    group.wear, group.touches, group.rate, group.due = 0, 0, standard.rate, False
    nodes = _members_of(network, p, g)
    level, vertices = inner_graph(network, p, nodes), len(nodes)
    above, parts = gather(level, standard)
    small_of, smalls, part_of = above.copy(), parts, above.copy()
    _remember(p, nodes, part_of)
    while 1 < parts < vertices:
        _remember(p, nodes, part_of)
        level, vertices = contracted(level, above, parts), parts
        above, parts = gather(level, standard)
        for at in range(len(nodes)):
            part_of[at] = above[part_of[at]]
    if smalls > parts:
        _place_parts(network, p, g, nodes, small_of, smalls, False)
    if parts > 1:
        _place_parts(network, p, g, nodes, part_of, parts, True)
    part_of[:] = 0
    _place(network, p, g, nodes, part_of, False)


@kernel
def _remember(p: Partition, nodes: Array, part_of: Array) -> None:
    for at, node in enumerate(nodes):
        p.members[node].part = part_of[at]


@routine
def _place_parts(
    network: Network,
    p: Partition,
    g: int,
    nodes: Array,
    part_of: Array,
    parts: int,
    may_split: bool,
) -> None:
    """The largest part keeps the group, with whatever stays."""
    order, first = by_part(part_of, parts)
    largest = 0
    for part in range(parts):
        if first[part + 1] - first[part] > first[largest + 1] - first[largest]:
            largest = part
    for at in range(len(order)):
        order[at] = nodes[order[at]]
    for part in range(parts):
        if part != largest:
            _place(network, p, g, order[first[part] : first[part + 1]], part_of, may_split)


@routine
def _place(
    network: Network, p: Partition, g: int, nodes: Array, part_of: Array, may_split: bool
) -> None:
    """Place what is left of a part in the group under review. It overwrites `nodes`."""
    left = 0
    for node in nodes:
        nodes[left] = node
        left += p.group_of[node] == g
    if not left:
        return
    nodes = nodes[:left]
    best = best_group(network, p, nodes, part_of, may_split)
    if best == g:
        return
    if best == NONE:
        best = new_group(p)
    elif left == p.groups[g].size and outranks(p, g, best):
        nodes, best = _members_of(network, p, best), g
    for node in nodes:
        transfer(network, p, node, best)


@routine
def _members_of(network: Network, p: Partition, g: int) -> Array:
    found, node = np.empty(p.groups[g].size, np.int32), p.groups[g].first
    for at in range(len(found)):
        found[at], node = node, p.members[node].next
    return by_number(network, found)
