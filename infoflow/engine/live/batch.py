"""Applying one batch: stage it, repair or solve anew, and report the changes."""

import numpy as np

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT, Array
from infoflow.engine.base.jit import entry, kernel, section
from infoflow.engine.ids.identity import assign_ids
from infoflow.engine.ids.report import report
from infoflow.engine.repair.edit import lower_edge, raise_edge
from infoflow.engine.repair.repair import repair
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
from infoflow.engine.tree.paths import common_cluster
from infoflow.engine.tree.shares import fit_scale
from infoflow.engine.tree.state import TOP, State

_FIXED_WORK = 2000  # of a cold solve, however small
_MANY, _WHOLESALE = 1024, 8  # a batch of so many edges, and of one in so many, is not even tried
_SAMPLE, _PER_VERTEX = 16, 64  # edges that are looked at; vertices of that atom for each change
_TRIAL = 16  # repairs get this part of a cold solve's work before they are judged
_RELUCTANCE = 1000  # cold solves that repairs may cost where tests have turned those off


@entry
def apply_batch(s: State, rows: Array, arrivals: int) -> tuple[int, int, Array]:
    """Return the verdict, the row that caused a refusal, and the report of the changes."""
    if not has_capacity(s, rows, arrivals):
        return NO_CAPACITY, NONE, np.empty((0, 5), np.int64)
    meta = s.meta[0]
    # Both lists stay readable until the next batch, for those who follow the state.
    meta.journaled = meta.staged = 0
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
    if verdict == ACCEPTED:
        meta.version += 1
        meta.next_number += arrivals
    return verdict, culprit, changes


@section
def _repair_all(s: State, total_before: int) -> bool:
    """Repair edge by edge. Return False as soon as a cold solve looks cheaper."""
    meta = s.meta[0]
    count, peak = meta.staged, total_before + _sum_of_rises(s)
    if peak >= WEIGHT_LIMIT or (meta.may_solve_cold and count > _MANY and _is_wholesale(s)):
        return False
    fit_scale(s, peak)
    cold = (meta.cold_work * meta.edges + _FIXED_WORK) * (1 if meta.may_solve_cold else _RELUCTANCE)
    started = latest = meta.work
    dearest = 0
    # A shard's batch may have no edit, but clusters out of order where a part was pasted in.
    for done in range(1, max(count, 1) + 1):
        if count:
            _edit(s, s.staged[done - 1])
        if not repair(s, started + cold, done >= count):
            return False
        dearest, latest = max(dearest, meta.work - latest), meta.work
        # One dear repair says little about the others, so it stays out of the mean.
        others = meta.work - started - dearest
        if others > cold // _TRIAL and others // done * (count - done) > cold:
            return False
    return True


@kernel
def _is_wholesale(s: State) -> bool:
    """Whether a batch changes much of the graph, or of an atom that is most of the graph."""
    meta = s.meta[0]
    for e in s.staged[:_SAMPLE]:
        owner = s.items[common_cluster(s.items, s.ends[2 * e].node, s.ends[2 * e + 1].node)]
        if 2 * owner.own > meta.edges and meta.staged > owner.children // _PER_VERTEX:
            return True
    return bool(meta.staged > meta.edges // _WHOLESALE)


@kernel
def _sum_of_rises(s: State) -> int:
    rises = 0
    for e in s.staged[: s.meta[0].staged]:
        rises += max(s.edges[e].target - s.edges[e].weight, 0)
    return rises


@kernel
def _edit(s: State, e: int) -> None:
    if s.edges[e].target > s.edges[e].weight:
        raise_edge(s, e)
    elif s.edges[e].target < s.edges[e].weight:
        lower_edge(s, e)


@section
def _solve_cold(s: State) -> None:
    meta = s.meta[0]
    for e in s.staged[: meta.staged]:
        s.edges[e].weight = s.edges[e].target
    started = meta.work
    resolve(s, TOP)
    meta.cold_solves += 1
    meta.cold_work = (meta.work - started) // max(meta.edges, 1) + 1
