"""A problem: a graph handed to the solver, and the atoms that come back.

Its blocks are the vertices, followed by the atoms in the order found, so children precede parents.
"""

from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import inline, kernel, routine

LINK = record(
    a="i4",  # the ends, as blocks; once settled, children of `atom`
    b="i4",
    edge="i4",  # the caller's name for this edge
    atom="i4",  # the atom that owns it, or NONE while unsettled
    weight="i8",
    share="i8",  # once settled, what `a` holds, scaled by the atom's q
    hint="f8",  # the part of the edge that `a` starts with; any value in [0, 1] is valid
)

BLOCK = record(
    item="i4",  # the caller's name for this block
    parent="i4",
    top="i4",  # union-find towards the outermost atom so far
    local="i4",  # its vertex in the current network, or NONE
    size="i4",
    p="i8",  # an atom's level
    q="i8",
)


class Problem(NamedTuple):
    links: Array
    blocks: Array


@routine
def new_problem(vertices: int, edges: int) -> Problem:
    return Problem(np.empty(edges, LINK), np.empty(2 * vertices, BLOCK))


@kernel
def set_block(blocks: Array, index: int, item: int, size: int) -> None:
    block = blocks[index]
    block.item = item
    block.parent = block.local = NONE
    block.top = index
    block.size = size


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
def outermost(blocks: Array, block: int) -> int:
    while blocks[block].top != block:
        blocks[block].top = blocks[blocks[block].top].top
        block = blocks[block].top
    return block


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
