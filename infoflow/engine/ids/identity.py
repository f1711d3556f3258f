"""Which new cluster carries on which id. docs/python.md states the rule.

The rule looks only at the hierarchies before and after a batch, so ids do not depend on how the
repair went. The work follows the journal: the children that a cluster kept untouched count as one
lump, whatever their number. Everything here is indexed by journal entry.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.ids.overlap import PLACE, lay_out, tallied_within, tally
from infoflow.engine.tree.state import CLUSTER, FREE, NO_ID, TOP, State

MATCH = record(
    successor="i4",  # the new cluster that the old one picks
    twin="?",  # the new cluster has the members of an old one
    lump="i4",  # members that lie directly in this entry both before and after
    shared="i4",  # members shared with the successor, and members of either
    union="i4",
)


@routine
def assign_ids(s: State) -> None:
    """Set each journaled cluster's `id`, and its `origin`: the entry it took the id from."""
    count = s.meta[0].journaled
    matches = np.empty(count, MATCH)
    table = np.empty(2 * count + 1, np.int32)
    if _match_twins(s, matches, table):
        before, after = np.empty(count, PLACE), np.empty(count, PLACE)
        _describe(s, matches, before, after)
        lay_out(before)
        lay_out(after)
        _match_successors(s, matches, before, after, np.zeros(count + 1, np.int32))
    keys = np.empty(count, np.int64)
    newcomers = _pass_on_ids(s, table, keys)
    if newcomers:
        for i in np.argsort(keys[:newcomers], kind="mergesort"):
            s.items[table[i]].id = s.meta[0].next_id
            s.meta[0].next_id += 1


@inline
def was_cluster(journal: Array, j: int) -> bool:
    return bool(journal[j].kind == CLUSTER and journal[j].id != NO_ID)


@inline
def is_cluster(items: Array, x: int) -> bool:
    return bool(items[x].kind == CLUSTER and (x != TOP or items[x].children > 1))


@kernel
def _match_twins(s: State, matches: Array, table: Array) -> bool:
    """Pair the clusters whose members are unchanged. Return whether both sides have others left."""
    journal, items = s.journal, s.items
    table[:] = NONE
    old_left = new_left = 0
    for j in range(len(matches)):
        matches[j].successor = NONE
        matches[j].twin = False
        if was_cluster(journal, j):
            table[_probe(journal, table, journal[j].digest, journal[j].size)] = j
            old_left += 1
    for j in range(len(matches)):
        item = items[journal[j].item]
        if is_cluster(items, journal[j].item):
            twin = table[_probe(journal, table, item.digest, item.size)]
            if twin != NONE and matches[twin].successor == NONE:
                journal[j].origin, matches[j].twin, matches[twin].successor = twin, True, j
                old_left -= 1
            else:
                journal[j].origin = NONE
                new_left += 1
    return old_left > 0 and new_left > 0


@kernel
def _probe(journal: Array, table: Array, digest: int, size: int) -> int:
    at = (digest & 0x7FFFFFFF) * len(table) >> 31
    while table[at] != NONE:
        if journal[table[at]].digest == digest and journal[table[at]].size == size:
            break
        at = at + 1 if at + 1 < len(table) else 0
    return at


@kernel
def _describe(s: State, matches: Array, before: Array, after: Array) -> None:
    """Give each entry its parent before and after, and its lump."""
    journal, items = s.journal, s.items
    for j in range(len(matches)):
        entry, item = journal[j], items[journal[j].item]
        old = NONE if entry.kind == FREE else entry.parent
        new = NONE if item.kind == FREE else item.parent
        before[j].parent = NONE if old == NONE else items[old].entry
        after[j].parent = NONE if new == NONE else items[new].entry
        matches[j].lump = entry.size if entry.kind == item.kind != FREE else 0
    for j in range(len(matches)):
        parent = before[j].parent
        if parent != NONE and matches[parent].lump:
            matches[parent].lump -= journal[j].size


@kernel
def _match_successors(s: State, matches: Array, before: Array, after: Array, sums: Array) -> None:
    """Let each old cluster pick, children first, with its members tallied by their new place.

    A cluster's tally builds on that of its first child, the largest, so each lump is added
    O(log n) times.
    """
    for place in range(len(matches) - 1, -1, -1):
        j = before[place].occupant
        end = place + before[j].span
        rest = place + 1 + (before[before[j].heavy].span if before[j].heavy != NONE else 0)
        _tally_places(matches, before, after, sums, place, place + 1, 1)
        _tally_places(matches, before, after, sums, rest, end, 1)
        if was_cluster(s.journal, j) and matches[j].successor == NONE:
            _pick(s, matches, before, after, sums, j)
        if before[j].parent == NONE or before[before[j].parent].heavy != j:
            _tally_places(matches, before, after, sums, place, end, -1)


@kernel
def _tally_places(
    matches: Array, before: Array, after: Array, sums: Array, start: int, stop: int, sign: int
) -> None:
    for place in range(start, stop):
        j = before[place].occupant
        if matches[j].lump:
            tally(sums, after[j].place, sign * matches[j].lump)


@kernel
def _pick(s: State, matches: Array, before: Array, after: Array, sums: Array, j: int) -> None:
    """Find the successor of old cluster j, and let j claim it if no closer one has."""
    if matches[j].lump:
        _consider(s, matches, after, sums, j, j)
    place = before[j].place + 1
    while place < before[j].place + before[j].span:
        child = before[place].occupant
        place += before[child].span
        went_to = matches[child].successor if s.journal[child].kind == CLUSTER else child
        if went_to != NONE:
            _consider(s, matches, after, sums, j, went_to)
            _consider(s, matches, after, sums, j, after[went_to].parent)
    mine = matches[j]
    if mine.successor != NONE:
        rival = s.journal[mine.successor].origin
        lead = 1
        if rival != NONE:
            lead = mine.shared * matches[rival].union - matches[rival].shared * mine.union
        if lead > 0 or (lead == 0 and s.journal[j].id < s.journal[rival].id):
            s.journal[mine.successor].origin = j


@kernel
def _consider(s: State, matches: Array, after: Array, sums: Array, j: int, candidate: int) -> None:
    journal, mine = s.journal, matches[j]
    if candidate == NONE or candidate == mine.successor or matches[candidate].twin:
        return
    if not is_cluster(s.items, journal[candidate].item):
        return
    item = s.items[journal[candidate].item]
    shared = tallied_within(sums, after, candidate)
    union = journal[j].size + item.size - shared
    if 2 * shared < journal[j].size:
        return
    lead = 1 if mine.successor == NONE else shared * mine.union - mine.shared * union
    if lead > 0 or (lead == 0 and item.digest < s.items[journal[mine.successor].item].digest):
        mine.successor, mine.shared, mine.union = candidate, shared, union


@kernel
def _pass_on_ids(s: State, newcomers: Array, keys: Array) -> int:
    """List and count the clusters that inherit no id, with keys that sort the larger first."""
    count = 0
    for j in range(s.meta[0].journaled):
        entry = s.journal[j]
        item = s.items[entry.item]
        if not is_cluster(s.items, entry.item):
            if entry.item == TOP:
                item.id = NO_ID
        elif entry.origin != NONE:
            item.id = s.journal[entry.origin].id
        else:
            newcomers[count] = entry.item
            keys[count] = (item.digest & 0xFFFFFFFF) - (item.size << 32)
            count += 1
    return count
