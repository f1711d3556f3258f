"""What a shard tells of its tree: the items that have changed, and the levels at its boundaries."""

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST
from infoflow.actors.protocol.messages import BORDER, ITEM
from infoflow.actors.shard.directory import Directory
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, inline
from infoflow.engine.tree.state import CLUSTER, FREE, NODE, TOP, State


@entry
def changed_items(s: State) -> Array:
    """Return the journaled items that differ in more than their members.

    Those under the top count too: one may have been freed and made again, for another region.
    """
    changed, count = np.empty(s.meta[0].journaled, np.int32), 0
    for was in s.journal[: len(changed)]:
        item = s.items[was.item]
        changed[count] = was.item
        count += was.item != TOP and (
            (was.kind, was.parent, was.p, was.id) != (item.kind, item.parent, item.p, item.id)
            or was.q != item.q
            or item.parent == TOP
        )
    return changed[:count]


@entry
def describe(items: Array, chosen: Array) -> Array:
    rows = np.empty(len(chosen), ITEM)
    for i, x in enumerate(chosen):
        item, row = items[x], rows[i]
        row.item, row.parent, row.p, row.q = x, item.parent, item.p, item.q
        row.label = item.id if item.kind == NODE else NONE
    return rows


@entry
def notable_tops(items: Array, home: Array, candidates: Array) -> Array:
    """Return those under the top that are the root of an inner region, or a lone vertex."""
    tops, count = np.empty(len(candidates), np.int32), 0
    for x in candidates:
        item = items[x]
        if item.kind != FREE and item.parent == TOP:
            tops[count] = x
            count += item.kind == NODE or home[items[item.anchor].id] != OUTERMOST
    return tops[:count]


@entry
def roots_among(items: Array, d: Directory, tops: Array) -> Array:
    roots, count = np.empty(len(tops), BORDER), 0
    for x in tops:
        region = d.home[items[items[x].anchor].id]
        if region != OUTERMOST:
            _border(roots, count, items, region, x)
            roots[count].edges = d.first[2 * region + 1]
            count += 1
    return roots[:count]


@entry
def list_holes(items: Array, d: Directory, regions: int) -> Array:
    holes, count = np.zeros(regions, BORDER), 0
    for region in range(regions):
        hole = d.item_of[2 * region + 1]
        if hole != NONE:
            _border(holes, count, items, region, items[hole].parent)
            count += 1
    return holes[:count]


@inline
def _border(borders: Array, i: int, items: Array, region: int, x: int) -> None:
    """A vertex counts as a cluster of level 0, which breaches any boundary."""
    is_cluster = items[x].kind == CLUSTER
    borders[i].region, borders[i].item = region, x
    borders[i].p, borders[i].q = items[x].p if is_cluster else 0, items[x].q if is_cluster else 1
