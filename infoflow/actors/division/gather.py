"""Edges that fit one member are sent there, and solved by the engine's own solver."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infoflow.actors.division.run import Run
from infoflow.actors.division.team import Work
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.solver.cold import solve_edges


class Atoms(NamedTuple):
    """What one member has found. A parent is a place among these atoms, or NONE."""

    vertices: Array
    home: Array  # the parent of each of those
    parent: Array  # for each atom, children first
    p: Array
    q: Array
    own: Array


class Gathered(NamedTuple):
    atoms: Atoms
    sent: Array  # the places in the run of the edges that this member sent there
    atom: Array  # for each of those, its owner or NONE
    part: Array  # and what its first end holds


def gather(run: Run, solver: Array, least: Fraction) -> Work[list[Gathered]]:
    """Find the atoms above a level. `solver` has the member for each vertex's edges, or NONE."""
    to = solver[run.a]
    sent = [np.flatnonzero(to == member) for member in range(run.team.size)]
    letters = yield [(run.a[at], run.b[at], run.weight[at]) for at in sent]
    starts = np.cumsum([len(a) for a, _, _ in letters[:-1]])
    a, b, weight = map(np.concatenate, zip(*letters, strict=True))
    del letters
    atoms, atom, part = _solve(len(solver), a, b, weight, least)
    answers = zip(np.split(atom, starts), np.split(part, starts), strict=True)
    letters = yield [(atoms, *answer) for answer in answers]
    return [Gathered(x, at, *rest) for (x, *rest), at in zip(letters, sent, strict=True)]


def probe(run: Run, least: Fraction) -> Work[Array]:
    """Mark the vertices that lie in a cluster above a level."""
    found = np.zeros(len(run.blocks), bool)
    if run.size:
        [(atoms, *_), *_] = yield from gather(run, np.zeros(len(found), np.int8), least)
        found[atoms.vertices] = True
    return found


def _solve(
    count: int, a: Array, b: Array, weight: Array, least: Fraction
) -> tuple[Atoms, Array, Array]:
    present = np.zeros(count, bool)
    present[a] = present[b] = True
    vertices, place = np.flatnonzero(present), np.cumsum(present, dtype=np.int32) - np.int32(1)
    k = len(vertices)
    links, blocks, _ = solve_edges(k, place[a], place[b], weight, least=least.as_integer_ratio())
    parent = np.where(blocks["parent"] == NONE, NONE, blocks["parent"] - k)
    links = links[links["atom"] != NONE]
    atom, part = np.full(len(a), NONE, np.int32), np.zeros(len(a))
    atom[links["edge"]] = links["atom"] - k
    part[links["edge"]] = links["share"] / (links["weight"] * blocks["q"][links["atom"]])
    own, placed = np.bincount(links["atom"] - k, minlength=len(blocks) - k), parent[:k] != NONE
    levels = blocks["p"][k:].copy(), blocks["q"][k:].copy()
    return Atoms(vertices[placed], parent[:k][placed], parent[k:], *levels, own), atom, part
