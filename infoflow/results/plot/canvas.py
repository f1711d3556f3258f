"""What both kinds of plot share: strength runs to the right, and rows run down."""

from collections.abc import Iterable
from colorsys import hls_to_rgb
from typing import Any

from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.snapshot import Snapshot
from infoflow.extras import need
from infoflow.results.numerals import brief
from infoflow.results.plot.scale import Scale, best_scale
from infoflow.results.selection import Selection
from infoflow.results.summary import counted, headline

INK, FAINT = "#222222", "#777777"
_PLAIN, _UNSELECTED = "#6f9fcb", "#c3c8ce"
_COLOURS = "#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #3fb0b0 #d4ac1e #ff8fa3 #9c755f".split()  # noqa: SIM905
_WIDTH, _ROW = 7.0, 0.19  # inches
_GOLDEN = 0.381966  # of a turn: hues that far apart never meet again


def _colour(number: int) -> str:
    if number < len(_COLOURS):
        return _COLOURS[number]
    channels = hls_to_rgb(number * _GOLDEN % 1, (0.26, 0.36, 0.46)[number % 3], 0.7)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


class Canvas:
    def __init__(self, tree: Snapshot, selection: Selection | None) -> None:
        self.tree, self.selection = tree, selection
        self.scale = Scale([])
        self.figure = need("matplotlib.figure", "plot").Figure(dpi=130)
        self.axes = self.figure.add_subplot()
        # For each cluster, the selected one that it is or lies in.
        self.around = [NONE] * len(tree)
        self._colours: dict[int, str] = {}
        for c in selection.clusters if selection else ():
            self.around[c : tree.end[c]] = [c] * (tree.end[c] - c)

    def fit(self, landmarks: Iterable[int]) -> None:
        """Choose the axis, so that these clusters' strengths can be told apart."""
        strengths = self.tree.strengths
        self.scale = best_scale(strengths, [strengths[c] for c in landmarks])

    def start(self, c: int) -> float:
        """Return the place of the lowest threshold at which a cluster stands alone."""
        return self.stop(self.tree.parent[c]) if c else 0

    def stop(self, c: int) -> float:
        return self.scale(self.tree.strengths[c])

    def colour(self, c: int) -> str:
        """Colours are dealt in the order of drawing, so that neighbours differ."""
        if self.around[c] == NONE:
            return _UNSELECTED if self.selection else _PLAIN
        return self._colours.setdefault(self.around[c], _colour(len(self._colours)))

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.axes.text(x, y, text, va="center", parse_math=False, **style)

    def label(self, y: float, start: float, text: str, **style: Any) -> None:
        """Name a row in the right margin, and lead the eye there from `start`."""
        self.axes.plot([start, 1.02], [y, y], color="#bbbbbb", lw=0.6, ls=":", zorder=1)
        self.text(1.03, y, text, **style)

    def finish(self, rows: float, note: str) -> None:
        """Size the figure for its rows, and add the axis, the title and a note below."""
        axes, height = self.axes, max(1.5, rows * _ROW)
        size = _WIDTH + 4.5, height + 1.6
        self.figure.set_size_inches(size)
        axes.set_position((0.02, 1 / size[1], _WIDTH / size[0], height / size[1]))
        axes.set(xlim=(-0.01, 1.02), ylim=(rows + 0.2, -0.2), yticks=[])
        axes.set_xticks(*self.scale.ticks())
        axes.spines[["left", "right", "top"]].set_visible(False)
        axes.grid(axis="x", color="#eeeeee")
        axes.set_axisbelow(True)
        axes.set_xlabel(self._measure())
        axes.set_title(self._title(), loc="left", pad=18, fontsize=11)
        place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
        axes.annotate(note, (0, 0), (0, -38), color=FAINT, fontsize=8, **place)
        self._mark_threshold()

    def _measure(self) -> str:
        affinity = self.selection and self.selection.affinity
        of = f" in the affinity {affinity}" if affinity else ""
        return f"strength{of}" + " (logarithmic)" * self.scale.logarithmic

    def _title(self) -> str:
        nodes = counted(len(self.tree.graph.names), "node")
        if self.selection:
            return f"{nodes}, {headline(self.selection)}"
        return f"{nodes}, {counted(len(self.tree), 'cluster')}"

    def _mark_threshold(self) -> None:
        if self.selection and (threshold := self.selection.threshold) is not None:
            x, text = self.scale(threshold), f"threshold {brief(threshold)}"
            self.axes.axvline(x, color=INK, lw=1, ls="--", zorder=4)
            place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            self.axes.annotate(text, (x, 1), (0, 3), ha="center", fontsize=8, **place)
