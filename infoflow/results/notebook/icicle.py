"""A hierarchy as an icicle of a bounded number of boxes, however deep or wide it is."""

from fractions import Fraction

import numpy as np

from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.notebook.markup import ROW, box, colour, figure, text
from infoflow.results.numerals import brief
from infoflow.results.plot.scale import best_scale
from infoflow.results.summary import counted, some

_LEFT, _LENGTH, _TALLEST = 10, 420, 300
_FINEST = 100  # a cluster is drawn if it has one node in so many
_IN_CHAINS = 150  # boxes, beside those at which a chain starts, forks or ends
_NOTE = "A box is a cluster. It spans its members, and ends at its strength."


def tree_html(tree: Snapshot, title: str) -> str:
    if not len(tree):
        return figure(title)
    drawn, tips = _choose(tree)
    strengths = {c: Fraction(*tree.levels[c]) * tree.graph.unit for c in drawn}
    scale = best_scale(list(strengths.values()), list(strengths.values()))
    height = min(_TALLEST, ROW * tree.size[0])
    first, row = tree.by_home[1], height / tree.size[0]
    shapes, labels = [], []
    around: list[tuple[int, float, int]] = []  # the drawn ancestors, their ends and colours
    chains, free = 0, 0.0
    for c in drawn:
        while around and tree.end[around[-1][0]] <= c:
            around.pop()
        start, hue = around[-1][1:] if around else (_LEFT, 0)
        if c and tree.parent[c] != c - 1:
            hue = chains = chains + 1
        stop, top, span = _LEFT + _LENGTH * scale(strengths[c]), first[c] * row, tree.size[c] * row
        size = counted(tree.size[c], "node")
        tip = f"cluster {tree.ids[c]}: {size}, strength {brief(strengths[c])}"
        shapes.append(box(start, top, stop - start - 0.5, span - 1, colour(hue), tip))
        if c in tips and (middle := top + span / 2) >= free:
            labels.append(text(stop + 6, max(middle, 6), some(tree.members_of(c))))
            free = max(middle, 6) + 13
        around.append((c, stop, hue))
    for place, label in zip(*scale.ticks(), strict=True):
        x = _LEFT + _LENGTH * place
        labels += box(x, height + 2, 1, 4, "currentColor"), text(x, height + 14, label, "middle")
    labels.append(text(_LEFT + _LENGTH + 30, height + 14, "strength"))
    hidden = len(tree) - len(drawn)
    note = _NOTE + f" Small or similar ones left out: {hidden:,}." * bool(hidden)
    return figure(title, shapes + labels, height + 24, note)


def _choose(tree: Snapshot) -> tuple[list[int], set[int]]:
    """Return the clusters to draw, in preorder, and those with none drawn inside them."""
    large = np.flatnonzero(np.array(tree.size) * _FINEST >= tree.size[0])
    parents = np.array(tree.parent)[large]
    children = np.bincount(parents[1:], minlength=len(tree))
    keep = (children[large] != 1) | (children[parents] > 1)
    keep[:: len(large) // _IN_CHAINS + 1] = True
    return large[keep].tolist(), set(large[children[large] == 0].tolist())
