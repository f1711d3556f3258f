"""Where a node, or a part of a group, is best placed. Staying is favoured, so that groups last."""

from typing import NamedTuple

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.tracking.groups.state import NO_ID, Partition, rate_of, transfer
from infoflow.tracking.network import Network, arcs_of, tie_of

_NODE_MARGIN = 0.02  # of its volume, which a node must gain by a move
_FAINT = 0.015  # of the smaller set's volume: fewer ties join no sets, however large the graph
_LEEWAY = 0.1  # of the bar, by which a part must pass it to join a group, or miss it to leave


class Standard(NamedTuple):
    rate: float
    faint: float


@inline
def standard_of(network: Network, p: Partition) -> Standard:
    return Standard(rate_of(network, p), _FAINT * p.totals[0].caution)


@inline
def bar(standard: Standard, a: int, b: int) -> float:
    """Return the ties above which sets of these volumes belong together."""
    return standard.rate * a * b + standard.faint * min(a, b)


@kernel
def place_node(network: Network, p: Partition, node: int) -> None:
    """Move a node to the neighbouring group that gains most modularity."""
    own, volume = p.group_of[node], network.nodes[node].volume
    p.members[node].wear, near = 0, 0
    for at in arcs_of(network, node):
        arc = network.arcs[at]
        near = _feel(p, p.group_of[arc.other], tie_of(arc.weight), near)
    cost = rate_of(network, p) * volume
    best, most = NONE, 0.0
    if p.pull[own]:
        margin = _NODE_MARGIN * p.totals[0].caution * volume
        best, most = own, p.pull[own] + margin - cost * (p.groups[own].volume - volume)
    for g in p.near[:near]:
        gain = p.pull[g] - cost * p.groups[g].volume
        p.pull[g] = 0
        if g != own and (best == NONE or _beats(p, g, gain, best, most)):
            best, most = g, gain
    if best != own:
        transfer(network, p, node, best)


@kernel
def best_group(
    network: Network, p: Partition, nodes: Array, part_of: Array, may_split: bool
) -> int:
    """Return the group for a part of the one under review, or NONE if it should stand alone."""
    own, part = p.group_of[nodes[0]], part_of[p.members[nodes[0]].place]
    volume = near = 0
    for node in nodes:
        volume += network.nodes[node].volume
        for at in arcs_of(network, node):
            arc = network.arcs[at]
            g = p.group_of[arc.other]
            if g != own or part_of[p.members[arc.other].place] != part:
                near = _feel(p, g, tie_of(arc.weight), near)
    standard, rest = standard_of(network, p), p.groups[own].volume - volume
    leeway = _LEEWAY * p.totals[0].caution
    best, most = own, p.pull[own] - (1 - leeway) * bar(standard, volume, rest)
    if most < 0 and len(nodes) > 1 and may_split:
        best, most = NONE, 0.0
    for g in p.near[:near]:
        gain = p.pull[g] - (1 + leeway) * bar(standard, volume, p.groups[g].volume)
        p.pull[g] = 0
        if g != own and _beats(p, g, gain, best, most):
            best, most = g, gain
    return int(best)


@inline
def outranks(p: Partition, g: int, other: int) -> bool:
    """Which of two groups that merge lives on: one that is known, then the larger, the older."""
    a, b = p.groups[g], p.groups[other]
    if (a.id == NO_ID) != (b.id == NO_ID):
        return bool(b.id == NO_ID)
    return bool(a.size > b.size or (a.size == b.size and a.key < b.key))


@inline
def _feel(p: Partition, g: int, tie: int, near: int) -> int:
    if not p.pull[g]:
        p.near[near] = g
        near += 1
    p.pull[g] += tie
    return near


@inline
def _beats(p: Partition, g: int, gain: float, best: int, most: float) -> bool:
    return bool(
        gain > most or (gain == most and best != NONE and p.groups[g].key < p.groups[best].key)
    )
