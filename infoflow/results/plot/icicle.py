"""A small hierarchy in full: a row for each node, and a box for each cluster."""

from infoflow.engine.base.arrays import NONE
from infoflow.results.numerals import brief
from infoflow.results.plot.canvas import FAINT, INK, Canvas
from infoflow.results.summary import some

_CHARACTER = 0.011  # about the width of a digit, as a share of the axis
_NOTE = "A box is a cluster. It spans its members, and ends at its strength."


def draw_icicle(canvas: Canvas) -> None:
    tree, selection = canvas.tree, canvas.selection
    nodes, first = tree.by_home
    canvas.fit(range(len(tree)))
    canvas.text(1.03, -0.1 - len(nodes) / 100, "node", color=FAINT, fontsize=8)
    for c in range(len(tree)):
        _box(canvas, c, first[c], first[tree.end[c]])
    for row, node in enumerate(nodes.tolist()):
        name, colour = tree.graph.names[node], INK
        text = some([name])
        if selection and (owner := int(selection.owner[node])) != NONE:
            colour = canvas.colour(owner)
            late = "attached to " * (name in selection.attached)
            text += f"   ({late}{selection.noun} {tree.ids[owner]})"
        canvas.label(row + 0.5, canvas.stop(int(tree.home[node])), text, color=colour)
    canvas.finish(len(nodes), _NOTE)


def _box(canvas: Canvas, c: int, top: int, bottom: int) -> None:
    start, stop = canvas.start(c), canvas.stop(c)
    edges = top + 0.08, bottom - 0.08
    canvas.axes.fill_between([start, stop], *edges, fc=canvas.colour(c), alpha=0.65, zorder=2)
    canvas.axes.plot([stop, stop], edges, color=INK, lw=1, solid_capstyle="butt", zorder=3)
    strength = brief(canvas.tree.strengths[c])
    for text in f"strength {strength}", strength:
        if stop - start > _CHARACTER * (len(text) + 1):
            canvas.text(stop - _CHARACTER / 2, (top + bottom) / 2, text, ha="right", fontsize=8)
            return
