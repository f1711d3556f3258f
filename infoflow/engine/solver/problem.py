"""A piece: a graph handed to the solver, and the atoms that come back.

Its units are the vertices, followed by the atoms in the order found, so children precede parents.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import inline, kernel, routine

LINK = record(
    a="i4",  # the ends, as units; once settled, children of `atom`
    b="i4",
    edge="i4",  # the caller's name for this edge
    atom="i4",  # the atom that owns it, or NONE while unsettled
    weight="i8",
    share="i8",  # once settled, what `a` holds, scaled by the atom's q
    hint="f8",  # the part of the edge that `a` starts with; any value in [0, 1] is valid
)

UNIT = record(
    item="i4",  # the caller's name for this unit
    parent="i4",
    top="i4",  # union-find towards the outermost atom so far
    local="i4",  # its vertex in the current network, or NONE
    size="i4",
    suspect="?",  # every too-dense set holds a suspect, so only those need testing
    p="i8",  # an atom's level
    q="i8",
)


class Piece(NamedTuple):
    links: Array
    units: Array


@routine
def new_piece(vertices: int, edges: int) -> Piece:
    return Piece(np.empty(edges, LINK), np.empty(2 * vertices, UNIT))


@kernel
def set_unit(units: Array, index: int, item: int, size: int, suspect: bool) -> None:
    unit = units[index]
    unit.item = item
    unit.parent = unit.local = NONE
    unit.top = index
    unit.size = size
    unit.suspect = suspect


@inline
def set_link(links: Array, index: int, a: int, b: int, edge: int, weight: int, hint: float) -> None:
    link = links[index]
    link.a = a
    link.b = b
    link.edge = edge
    link.atom = NONE
    link.weight = weight
    link.hint = hint


@inline
def outermost(units: Array, unit: int) -> int:
    while units[unit].top != unit:
        units[unit].top = units[units[unit].top].top
        unit = units[unit].top
    return unit


@inline
def swap_links(links: Array, i: int, j: int) -> None:
    x, y = links[i], links[j]
    x.a, y.a = y.a, x.a
    x.b, y.b = y.b, x.b
    x.edge, y.edge = y.edge, x.edge
    x.atom, y.atom = y.atom, x.atom
    x.weight, y.weight = y.weight, x.weight
    x.share, y.share = y.share, x.share
    x.hint, y.hint = y.hint, x.hint
