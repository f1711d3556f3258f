"""A large hierarchy, condensed. A branch is a chain of largest children, and is drawn as a band."""

import math
from collections import Counter
from itertools import groupby

from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.plot.canvas import FAINT, INK, Canvas
from infoflow.results.summary import counted, some

_BRANCHES = 36
_THICKEST = 6  # rows
_STEPS = 2000  # finer than the pixels


def draw_branches(canvas: Canvas) -> None:
    tree, selection = canvas.tree, canvas.selection
    heads = _choose(tree, selection.clusters if selection else [])
    last = {head: c for c, head in enumerate(tree.head)}
    canvas.fit([*(last[head] for head in heads), *(tree.parent[head] for head in heads[1:])])
    sizes = Counter(selection.owner.tolist() if selection else ())
    middle: dict[int, float] = {}
    rows = 0.0
    # In preorder a later fork comes first, and so lies nearer to its parent: no lines cross.
    for head in heads:
        height = max(1, _thickness(tree, head) + 0.3)
        middle[head], rows = rows + height / 2, rows + height
        if head:
            ends = middle[tree.head[tree.parent[head]]], middle[head]
            canvas.axes.plot([canvas.start(head)] * 2, ends, color=FAINT, lw=0.7, zorder=1.5)
        _band(canvas, range(head, last[head] + 1), middle[head])
        _label(canvas, head, last[head], middle[head], sizes)
    canvas.finish(rows, _note(canvas, set(heads), len(last)))


def _choose(tree: Snapshot, selected: list[int]) -> list[int]:
    """Return the heads of the branches to draw: those up to the selected, then the largest."""
    chosen = {0}
    # A branch is smaller than the one that it forks from, so that one is chosen before it.
    largest = sorted(set(tree.head), key=lambda head: (-tree.size[head], head))
    for c in [*selected, *largest]:
        if len(chosen) >= _BRANCHES:
            break
        while (head := tree.head[c]) not in chosen:
            chosen.add(head)
            c = tree.parent[head]
    return sorted(chosen)


def _thickness(tree: Snapshot, c: int) -> float:
    return max(0.14, _THICKEST * math.sqrt(tree.size[c] / tree.size[0]))


def _band(canvas: Canvas, chain: range, y: float) -> None:
    for colour, part in groupby(chain, canvas.colour):
        clusters = list(part)
        places = [canvas.start(clusters[0])]
        halves = []
        for c in clusters:
            stop = canvas.stop(c)
            if stop - places[-1] > 1 / _STEPS or c == clusters[-1]:
                places.append(stop)
                halves.append(_thickness(canvas.tree, c) / 2)
        halves.append(halves[-1])
        edges = [y - half for half in halves], [y + half for half in halves]
        canvas.axes.fill_between(places, *edges, step="post", color=colour, lw=0.5, zorder=2)


def _label(canvas: Canvas, head: int, last: int, y: float, sizes: Counter[int]) -> None:
    tree, selection = canvas.tree, canvas.selection
    chosen, core = canvas.around[last], some(tree.members_of(last))
    if selection and chosen >= head:
        late = sizes[chosen] - tree.size[chosen]
        size = counted(tree.size[chosen], "node") + f" + {late:,} attached" * (late > 0)
        text = f"{selection.noun} {tree.ids[chosen]}: {size}"
        canvas.label(y, canvas.stop(last), text, color=canvas.colour(chosen), weight="bold")
    else:
        tip = f", down to {tree.size[last]:,}" * (last > head)
        text = f"{counted(tree.size[head], 'node')}{tip}: {core}"
        canvas.label(y, canvas.stop(last), text, color=FAINT if selection else INK, fontsize=8)


def _note(canvas: Canvas, drawn: set[int], branches: int) -> str:
    tree, selection = canvas.tree, canvas.selection
    note = (
        "A band is a cluster that sheds nodes as the threshold rises. "
        "Its thickness follows the square root of its size."
    )
    if branches > len(drawn):
        note += f"\nNot drawn: {branches - len(drawn):,} of {branches:,} branches"
        if selection and (left := sum(tree.head[c] not in drawn for c in selection.clusters)):
            note += f", holding {counted(left, selection.noun)}"
        note += "."
    return note
