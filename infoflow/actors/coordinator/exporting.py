"""Making ordinary regions of the divided region's small atoms, or of all of it."""

import numpy as np

from infoflow.actors.coordinator.division import TEAM
from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.labels import OUTERMOST, hole_of
from infoflow.actors.protocol.messages import Edges, Extract, Forest, Relocate, Shipment, Solved
from infoflow.engine.base.arrays import NONE, Array

_BAND, _LEAST = 2, 8  # a region has about one part in so many of the limit, and at least that


def export(fleet: Fleet, limit: int, shards: int) -> None:
    """Keep only the atoms of over `limit` edges, what lies around them, and crumbs."""
    division, solved = fleet.division, fleet.division.solved
    assert solved
    is_large = solved.own > limit
    is_over = not is_large.any()
    if not is_over and _LEAST * solved.own[~is_large].sum() < limit:
        return
    k = len(solved.labels)
    above = np.where(solved.parent == NONE, NONE, solved.parent - k)
    roots = _roots(above[k:].tolist(), solved.own.tolist(), is_large.tolist(), limit)
    if not roots and not is_over:
        return
    lone = division.lone(division.holes())
    region = _assign(fleet, above[k:].tolist(), roots, shards)
    fleet.settle_in(solved.labels, region[above[:k]])
    if is_over:
        division.members, division.solved = 0, None
        fleet.mirror.forget(TEAM)
    for each in [*region[list(roots)].tolist(), *[OUTERMOST] * is_over]:
        forest = _forest(solved, above, region, each, lone if each == OUTERMOST else lone[:0])
        held = [shard for shard, edges in enumerate(fleet.pieces) if edges]
        parts = fleet.ask(dict.fromkeys(held, Extract(each))).values()
        edges = Edges(*map(np.concatenate, zip([lone[:0]] * 3, *parts, strict=True)))
        fleet.step(pastes=[Shipment(Relocate(each), forest, edges)], also=held)
    division.is_stale = not is_over
    division.settle()


def _roots(parent: list[int], load: list[int], stays: list[bool], limit: int) -> dict[int, int]:
    """Return the atoms at which to cut, children first, each with the edges of its region."""
    for atom, outer in enumerate(parent):
        if stays[atom] and outer != NONE:
            stays[outer] = True
    roots = {}
    for atom, outer in enumerate(parent):
        is_last = outer == NONE or stays[outer]
        if not stays[atom] and (_LEAST if is_last else _BAND) * load[atom] >= limit:
            roots[atom] = load[atom]
        elif outer != NONE:
            load[outer] += load[atom]
    return roots


def _assign(fleet: Fleet, parent: list[int], roots: dict[int, int], shards: int) -> Array:
    """Open the regions on the lightest shards, and return each atom's. The last is for NONE."""
    loads = (np.array(fleet.loads) - fleet.pieces)[:shards]
    region = [OUTERMOST] * (len(parent) + 1)
    for atom in reversed(range(len(parent))):
        region[atom] = region[parent[atom]]
        if atom in roots:
            shard = int(loads.argmin())
            region[atom] = fleet.new_region(region[atom], shard)
            loads[shard] += roots[atom]
    return np.array(region)


def _forest(solved: Solved, above: Array, region: Array, mine: int, lone: Array) -> Forest:
    """Return one region's atoms, parents first, then its vertices and new holes."""
    k = len(solved.labels)
    atoms = np.flatnonzero(region[:-1] == mine)[::-1]
    vertices = np.flatnonzero(region[above[:k]] == mine)
    holes = np.flatnonzero((region[:-1] != mine) & (region[above[k:]] == mine))
    place = np.full(len(region), NONE)
    place[atoms] = np.arange(len(atoms))
    parent = place[above[np.concatenate([k + atoms, vertices, k + holes])]]
    parent = np.append(parent, np.full(len(lone), NONE))
    leaves = np.concatenate([solved.labels[vertices], hole_of(region[holes]), lone])
    label, nothing = np.append(np.full(len(atoms), NONE), leaves), np.zeros_like(leaves)
    p, q = np.append(solved.p[atoms], nothing), np.append(solved.q[atoms], nothing + 1)
    return Forest(parent, label, np.ones_like(label), p, q)
