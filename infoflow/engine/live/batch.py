"""Applying one batch: stage it, repair each cluster it touches, and report the changes."""

import numpy as np

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT, Array
from infoflow.engine.base.jit import entry, kernel, section
from infoflow.engine.ids.identity import assign_ids
from infoflow.engine.ids.report import report
from infoflow.engine.repair.repair import owner_of, repair, restore_form, restore_order
from infoflow.engine.repair.resolve import resolve
from infoflow.engine.repair.staging import (
    ACCEPTED,
    NO_CAPACITY,
    admit,
    clear_stage,
    has_capacity,
    stage,
)
from infoflow.engine.tree.items import close_journal
from infoflow.engine.tree.state import TOP, State

_UNLIMITED = 2**62
_FIXED_WORK = 1000  # of a cold solve, however small
_RISE_WORK, _FALL_WORK = 30, 60  # for each edge of a cluster that is solved whole
_FEW = 16  # changes that a cluster may absorb without being solved whole
_MANY, _WHOLESALE = 1024, 8  # a batch of so many edges, and of one in so many, is not even sorted
_TRIAL = 32  # repairs get this part of a cold solve's work before they are judged


@entry
def apply_batch(s: State, rows: Array, arrivals: int) -> tuple[int, int, Array]:
    """Return the verdict, the row that caused a refusal, and the report of the changes."""
    if not has_capacity(s, rows, arrivals):
        return NO_CAPACITY, NONE, np.empty((0, 5), np.int64)
    meta = s.meta[0]
    # Both lists stay readable until the next batch, for those who follow the state.
    meta.journaled = meta.staged = 0
    for x in range(meta.used_items if meta.must_restore else 0):
        if s.items[x].two_way:
            restore_form(s, x)
    total_before = meta.total
    slots = np.empty(arrivals, np.int64)
    admit(s, slots)
    verdict, culprit = stage(s, rows, slots)
    if verdict == ACCEPTED and not _repair_all(s, total_before):
        _solve_cold(s)
    clear_stage(s, slots)
    changes = np.empty((0, 5), np.int64)
    if not meta.is_shard:
        assign_ids(s)
        changes = report(s)
    close_journal(s)
    if verdict == ACCEPTED and not meta.must_restore:
        meta.version += 1
        meta.next_number += arrivals
    return verdict, culprit, changes


@section
def _repair_all(s: State, total_before: int) -> bool:
    """Repair cluster by cluster. Return False as soon as a cold solve looks cheaper."""
    meta = s.meta[0]
    changed = s.staged[: meta.staged]
    if meta.may_solve_cold and len(changed) > max(meta.edges // _WHOLESALE, _MANY):
        return False
    keys = np.empty(len(changed), np.int64)
    # Rises go first, so that fewer nodes fall out and climb back; the total must bear that.
    if total_before + _sort_keys(s, changed, keys) >= WEIGHT_LIMIT:
        return False
    order = np.argsort(keys, kind="mergesort")
    regions, certain = _foresee(s, keys, order)
    for i in range(len(order)):
        keys[i] = changed[order[i]]
    cold = meta.cold_work * meta.edges + _FIXED_WORK if meta.may_solve_cold else _UNLIMITED
    return certain <= cold and _repair_in_order(s, keys, regions, cold)


@kernel
def _sort_keys(s: State, changed: Array, keys: Array) -> int:
    """Key the edges by direction and cluster. Return the sum of the rises."""
    rises = 0
    for i, e in enumerate(changed):
        step = s.edges[e].target - s.edges[e].weight
        rises += max(step, 0)
        keys[i] = owner_of(s, e) + (0 if step > 0 else len(s.items)) if step else NONE
    return rises


@kernel
def _foresee(s: State, keys: Array, order: Array) -> tuple[int, int]:
    """Count the runs, and add up the work on clusters with too many changes to narrow down."""
    regions = certain = length = 0
    for i in range(len(order)):
        key = keys[order[i]]
        length += 1
        if key != NONE and (i + 1 == len(order) or keys[order[i + 1]] != key):
            own = s.items[key % len(s.items)].own
            if length > _FEW:
                certain += own * (_FALL_WORK if key >= len(s.items) else _RISE_WORK)
            regions, length = regions + 1, 0
    return regions, certain


@section
def _repair_in_order(s: State, changed: Array, regions: int, cold: int) -> bool:
    meta = s.meta[0]
    started = latest = meta.work
    repairs = start = dearest = 0
    while True:
        # A shard's batch may start with clusters out of order, where a part was just pasted in.
        if not restore_order(s, started + cold):
            return False
        while start < len(changed) and not _direction(s, changed[start]):
            start += 1
        if start == len(changed):
            return True
        dearest, latest = max(dearest, meta.work - latest), meta.work
        # One dear repair says little about the others, so it stays out of the mean.
        others = meta.work - started - dearest
        if others > cold // _TRIAL and others // repairs * (regions - repairs) > cold:
            return False
        run = changed[start : _end_of_run(s, changed, start)]
        repair(s, owner_of(s, run[0]), run, _direction(s, run[0]) > 0)
        start += len(run)
        repairs += 1


@kernel
def _direction(s: State, e: int) -> int:
    edge = s.edges[e]
    return int(edge.target > edge.weight) - int(edge.target < edge.weight)


@kernel
def _end_of_run(s: State, changed: Array, start: int) -> int:
    """Return where the edges stop sharing the first one's direction and cluster."""
    direction, cluster = _direction(s, changed[start]), owner_of(s, changed[start])
    stop = start + 1
    while (
        stop < len(changed)
        and _direction(s, changed[stop]) == direction
        and owner_of(s, changed[stop]) == cluster
    ):
        stop += 1
    return stop


@section
def _solve_cold(s: State) -> None:
    meta = s.meta[0]
    for e in s.staged[: meta.staged]:
        s.edges[e].weight = s.edges[e].target
    started = meta.work
    resolve(s, TOP, True)
    meta.cold_work = (meta.work - started) // max(meta.edges, 1) + 1
