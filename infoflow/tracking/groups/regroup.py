"""Following a batch with the groups.

Theory of operation. The groups keep modularity high, on tempered weights and at a fitted
resolution. Work is paid for by wear, so a change costs a constant number of arcs on average:

1. A worn node goes to the neighbouring group that gains most.
2. A worn group is *reviewed*. Its members are grouped anew, and each part stays, stands alone or
   joins another group. That is how groups split and merge.
3. Once the graph is worn, the resolution is fitted again. A group whose rate has drifted far since
   its review is reviewed too.

Each step wears what it changes, so they take turns until nothing is worn. No step solves the whole
graph, and nothing depends on a clock: the same batches give the same groups.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, kernel, routine
from infoflow.tracking.groups.placing import place_node
from infoflow.tracking.groups.resolution import fit
from infoflow.tracking.groups.review import review
from infoflow.tracking.groups.state import (
    NO_ID,
    Partition,
    check_group,
    enter,
    leave,
    new_group,
    note,
    rate_of,
    summon,
    wear_group,
    wear_node,
)
from infoflow.tracking.network import STEP, Network, U, V, by_number

_TURNS, _SWEEPS = 8, 3  # in one batch; what is still worn then waits for its next change
_GRAPH_WEAR, _NODES_A_TOUCH = 32, 64  # as for a group, in state.py
_SEAM = 14  # the extra wear of a fall between two parts, where a group would break
_DRIFT = 1.2  # of the rate. Some groups bear up to twice that, so that few are due at once


@entry
def regroup(network: Network, p: Partition, edits: Array) -> Array:
    """Return a row (node, id before, group) for each node whose id may have changed, by number.

    The group is NONE if it is not shown.
    """
    _follow(network, p, edits)
    totals = p.totals[0]
    for _ in range(_TURNS):
        for _ in range(_SWEEPS):
            for node in _take_awake(network, p):
                p.members[node].awake = False
                place_node(network, p, node)
        if _GRAPH_WEAR * totals.wear >= network.sums[0].volume:
            _refit(network, p)
        if not totals.due and not totals.awake:
            break
        _review_due(network, p)
    for node in p.awake[: totals.awake]:
        p.members[node].awake = False
    for g in p.due[: totals.due]:
        p.groups[g].due = p.groups[g].listed = False
    totals.awake = totals.due = 0
    return _close_journal(network, p)


@routine
def _follow(network: Network, p: Partition, edits: Array) -> None:
    """Bring the sums up to date, drop the nodes that went, and give each new one a group."""
    for i in range(len(edits)):
        if not edits[i, STEP]:
            continue
        u, v, step = edits[i, U], edits[i, V], edits[i, STEP]
        if p.group_of[u] == p.group_of[v] != NONE:
            p.totals[0].inside += 2 * step
            if step < 0 and p.members[u].part != p.members[v].part:
                p.groups[p.group_of[u]].wear -= _SEAM * step
                p.groups[p.group_of[u]].touches += 1
        for node in (u, v):
            wear_node(network, p, node, abs(step))
            if p.group_of[node] != NONE:
                p.groups[p.group_of[node]].volume += step
                wear_group(p, p.group_of[node], abs(step))
    for node in _take_awake(network, p):  # which all are that came or went
        if not network.nodes[node].count:
            p.members[node].wear = 0
            leave(network, p, node)
        elif p.group_of[node] == NONE:
            note(p, node)
            enter(network, p, node, new_group(p))
        p.awake[p.totals[0].awake] = node
        p.totals[0].awake += 1
    for i in range(len(edits)):
        for node in (edits[i, U], edits[i, V]):
            if edits[i, STEP] and p.group_of[node] != NONE:
                check_group(p, p.group_of[node])
    kept = 0
    for node in p.awake[: p.totals[0].awake]:
        p.members[node].awake = p.group_of[node] != NONE
        p.awake[kept] = node
        kept += p.members[node].awake
    p.totals[0].awake = kept


@routine
def _take_awake(network: Network, p: Partition) -> Array:
    count, p.totals[0].awake = p.totals[0].awake, 0
    return by_number(network, p.awake[:count])


@kernel
def _refit(network: Network, p: Partition) -> None:
    totals, sums = p.totals[0], network.sums[0]
    if _NODES_A_TOUCH * totals.touches < sums.nodes or not sums.nodes:
        return
    totals.wear = totals.touches = 0
    fit(network, p)
    rate = rate_of(network, p)
    for g in range(totals.used):
        group = p.groups[g]
        drift = 1 + (_DRIFT - 1) * (1 + group.key % 16 / 16)
        if group.size > 1 and not group.rate / drift < rate < group.rate * drift:
            summon(p, g)


@routine
def _review_due(network: Network, p: Partition) -> None:
    count, p.totals[0].due = p.totals[0].due, 0
    due, keys = p.due[:count].copy(), np.empty(count, np.int64)
    for at, g in enumerate(due):
        keys[at], p.groups[g].listed = p.groups[g].key if p.groups[g].due else NONE, False
    for at in np.argsort(keys):
        group = p.groups[due[at]]
        if group.size > 1 and group.key == keys[at]:
            review(network, p, due[at])


@routine
def _close_journal(network: Network, p: Partition) -> Array:
    nodes = by_number(network, p.journal[: p.totals[0].journaled])
    rows, count = np.empty((len(nodes), 3), np.int64), 0
    for node in nodes:
        member, g = p.members[node], p.group_of[node]
        member.journaled = False
        if g != NONE and p.groups[g].size == 1:
            p.groups[g].id, g = NO_ID, NONE
        rows[count, 0], rows[count, 1], rows[count, 2] = node, member.before, g
        if g == NONE:
            count += member.before != NO_ID
        else:
            count += p.groups[g].id == NO_ID or p.groups[g].id != member.before
    p.totals[0].journaled = 0
    return rows[:count]
