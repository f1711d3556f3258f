"""A partition of the nodes into groups, and the one way in which a node changes its group.

Every node is in a group, but a group of one is not shown. *Wear* is the sum of the ties that have
changed at a node or a group since it was last looked at.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import inline, kernel
from infoflow.tracking.network import Network, arcs_of, extended, tie_of

NO_ID = 0
_NODE_WEAR = 10  # a node is looked at once one part in so many of its volume has changed
_GROUP_WEAR = 4  # the same for a group
_MEMBERS_A_TOUCH = 16  # so that a heavy edge alone cannot keep a large group under review

MEMBER = record(
    wear="i8",
    before="i8",  # the id of its group before this batch, if it is in the journal
    next="i4",  # the other members of its group
    previous="i4",
    place="i4",  # among the members of the group under review
    part="i4",  # of its group: the largest that the last review met, short of the whole
    awake="?",
    journaled="?",
)
GROUP = record(
    key="i8",  # in order of creation. It breaks ties, as the group's place would not survive a load
    id="i8",  # NO_ID until it is shown
    volume="i8",
    wear="i8",
    touches="i8",  # how many changes made up the wear
    rate="f8",  # at its last review
    first="i4",  # a member; this also links the free groups
    size="i4",
    due="?",
    listed="?",  # its place is in `due`, perhaps for a group that had this place before
)
TOTALS = record(
    inside="i8",  # the ties of the arcs within groups
    wear="i8",  # these two: since the resolution was fitted
    touches="i8",
    resolution="f8",  # these two: see resolution.py
    caution="f8",
    next_key="i8",
    used="i8",
    free="i8",
    awake="i8",
    due="i8",
    journaled="i8",
)


class Partition(NamedTuple):
    group_of: Array  # for each node; NONE if it has no edge
    members: Array  # for each node
    groups: Array
    awake: Array  # the nodes to be looked at
    due: Array  # the groups to be reviewed
    journal: Array  # the nodes whose group may have another id than before this batch
    pull: Array  # for each group, its ties to whatever is being placed; 0 otherwise
    near: Array  # the groups that have a pull
    totals: Array  # one record


def new_partition() -> Partition:
    totals = np.zeros(1, TOTALS)
    totals[["resolution", "caution", "free"]] = (1, 1, NONE)
    types = "i4", MEMBER, GROUP, "i4", "i4", "i4", "i8", "i4"
    return Partition._make([*(np.zeros(0, type) for type in types), totals])


def with_capacity(p: Partition, items: int) -> Partition:
    """The engine has two items for each node, so groups cannot run out while they are exchanged."""
    rest = (extended(array, items) for array in p[1:-1])
    return Partition._make([extended(p.group_of, items, NONE), *rest, p.totals])


@inline
def rate_of(network: Network, p: Partition) -> float:
    """Times two volumes, this gives the ties that modularity expects between them."""
    return float(p.totals[0].resolution / max(network.sums[0].volume, 1))


@kernel
def new_group(p: Partition) -> int:
    totals = p.totals[0]
    g = int(totals.free)
    if g == NONE:
        g = totals.used
        totals.used += 1
    else:
        totals.free = p.groups[g].first
    group = p.groups[g]
    group.key, group.id, group.first, group.rate = totals.next_key, NO_ID, NONE, 0.0
    group.wear, group.touches, group.due = 0, 0, False
    totals.next_key += 1
    return g


@kernel
def enter(network: Network, p: Partition, node: int, g: int) -> None:
    group, member = p.groups[g], p.members[node]
    member.previous, member.next, member.part = NONE, group.first, NONE
    if group.first != NONE:
        p.members[group.first].previous = node
        if group.size == 1:  # it may be shown from now on
            note(p, group.first)
    p.group_of[node], group.first = g, node
    group.size += 1
    group.volume += network.nodes[node].volume


@kernel
def leave(network: Network, p: Partition, node: int) -> None:
    note(p, node)
    g, member = p.group_of[node], p.members[node]
    group = p.groups[g]
    if member.previous == NONE:
        group.first = member.next
    else:
        p.members[member.previous].next = member.next
    if member.next != NONE:
        p.members[member.next].previous = member.previous
    p.group_of[node] = NONE
    group.size -= 1
    group.volume -= network.nodes[node].volume
    if group.size == 1:
        note(p, group.first)
        wake(p, group.first)
    elif not group.size:
        group.first, p.totals[0].free = p.totals[0].free, g


@kernel
def transfer(network: Network, p: Partition, node: int, target: int) -> None:
    """Move a node. That wears both groups, and the neighbours that it does not join."""
    source, volume = p.group_of[node], network.nodes[node].volume
    for at in arcs_of(network, node):
        arc = network.arcs[at]
        near, tie = p.group_of[arc.other], tie_of(arc.weight)
        if near == target:
            p.totals[0].inside += 2 * tie
            continue
        if near == source:
            p.totals[0].inside -= 2 * tie
        wear_node(network, p, arc.other, tie)
    leave(network, p, node)
    enter(network, p, node, target)
    wear_group(p, source, volume)
    wear_group(p, target, volume)
    check_group(p, source)
    check_group(p, target)


@inline
def note(p: Partition, node: int) -> None:
    member = p.members[node]
    if not member.journaled:
        member.journaled = True
        member.before = NO_ID if p.group_of[node] == NONE else p.groups[p.group_of[node]].id
        p.journal[p.totals[0].journaled] = node
        p.totals[0].journaled += 1


@inline
def wake(p: Partition, node: int) -> None:
    if not p.members[node].awake:
        p.members[node].awake = True
        p.awake[p.totals[0].awake] = node
        p.totals[0].awake += 1


@inline
def wear_node(network: Network, p: Partition, node: int, ties: int) -> None:
    p.members[node].wear += ties
    if _NODE_WEAR * p.members[node].wear >= network.nodes[node].volume:
        wake(p, node)


@inline
def wear_group(p: Partition, g: int, ties: int) -> None:
    p.groups[g].wear += ties
    p.groups[g].touches += 1
    p.totals[0].wear += ties
    p.totals[0].touches += 1


@inline
def is_worn(p: Partition, g: int) -> bool:
    group = p.groups[g]
    is_busy = 1 < group.size <= _MEMBERS_A_TOUCH * group.touches
    return bool(is_busy and _GROUP_WEAR * group.wear >= group.volume)


@inline
def check_group(p: Partition, g: int) -> None:
    if is_worn(p, g):
        summon(p, g)


@inline
def summon(p: Partition, g: int) -> None:
    p.groups[g].due = True
    if not p.groups[g].listed:
        p.groups[g].listed = True
        p.due[p.totals[0].due] = g
        p.totals[0].due += 1
