"""Counting how many members two clusters of different forests share, without listing them."""

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.jit import kernel

PLACE = record(
    parent="i4",
    heavy="i4",  # the child with the most descendants
    span="i4",  # the subtree fills the places place:place + span
    place="i4",
    occupant="i4",  # which entry has the place with this record's index
    spare="i4",
)


@kernel
def lay_out(forest: Array) -> None:
    """Given `parent`, number a forest in preorder, the heavy child first."""
    _order_children_first(forest)
    roots_end = 0
    for i in range(len(forest) - 1, -1, -1):
        j = forest[i].occupant
        this = forest[j]
        if this.parent == NONE:
            this.place = roots_end
            roots_end += this.span
        elif forest[this.parent].heavy == j:
            this.place = forest[this.parent].place + 1
        else:
            this.place = forest[this.parent].spare
            forest[this.parent].spare += this.span
        this.spare = this.place + 1 + (0 if this.heavy == NONE else forest[this.heavy].span)
    for j in range(len(forest)):
        forest[forest[j].place].occupant = j


@kernel
def _order_children_first(forest: Array) -> None:
    """List the entries in `occupant`, each after its children, and set `span` and `heavy`."""
    for j in range(len(forest)):
        forest[j].span, forest[j].spare, forest[j].heavy = 1, 0, NONE
    for j in range(len(forest)):
        if forest[j].parent != NONE:
            forest[forest[j].parent].spare += 1
    listed = 0
    for j in range(len(forest)):
        if not forest[j].spare:
            forest[listed].occupant = j
            listed += 1
    for i in range(len(forest)):
        j = forest[i].occupant
        if forest[j].parent != NONE:
            parent = forest[forest[j].parent]
            parent.span += forest[j].span
            if parent.heavy == NONE or forest[j].span > forest[parent.heavy].span:
                parent.heavy = j
            parent.spare -= 1
            if not parent.spare:
                forest[listed].occupant = forest[j].parent
                listed += 1


@kernel
def tally(sums: Array, place: int, amount: int) -> None:
    """Add to one place of a Fenwick tree."""
    place += 1
    while place < len(sums):
        sums[place] += amount
        place += place & -place


@kernel
def tallied_within(sums: Array, forest: Array, j: int) -> int:
    return _prefix(sums, forest[j].place + forest[j].span) - _prefix(sums, forest[j].place)


@kernel
def _prefix(sums: Array, stop: int) -> int:
    total = 0
    while stop:
        total += sums[stop]
        stop &= stop - 1
    return total
