"""A hierarchy as a picture. It needs matplotlib, but neither pyplot nor a display."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from infoflow.engine.base.errors import InputError
from infoflow.engine.model.snapshot import Snapshot
from infoflow.extras import need
from infoflow.results.files import replacing
from infoflow.results.plot.branches import draw_branches
from infoflow.results.plot.canvas import Canvas
from infoflow.results.plot.icicle import draw_icicle
from infoflow.results.selection import Selection

_NAMED_NODES = 50
# No date and a fixed salt, so that the same tree gives the same bytes.
_METADATA = {".png": {"Software": None}, ".svg": {"Date": None, "Creator": None}}
_STYLE = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "infoflow"}
_styling = threading.Lock()  # matplotlib's settings are global


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"cannot plot to {path}: the name must end in .png or .svg")
    need("matplotlib", "plot")


def draw(tree: Snapshot, selection: Selection | None = None) -> Any:
    """Return a matplotlib figure of the tree, or of the one that the selection is from."""
    with _style():
        canvas = Canvas(selection.tree if selection else tree, selection)
        if not len(canvas.tree):
            canvas.finish(2, "Fewer than two nodes give no cluster.")
        elif len(tree.graph.names) <= _NAMED_NODES:
            draw_icicle(canvas)
        else:
            draw_branches(canvas)
        return canvas.figure


def save(figure: Any, path: Path) -> None:
    suffix, image = path.suffix.lower(), io.BytesIO()
    with _style():
        figure.savefig(image, format=suffix[1:], metadata=_METADATA[suffix], bbox_inches="tight")
    with replacing(path) as out:
        assert isinstance(out, io.TextIOWrapper)
        out.buffer.write(image.getvalue())


@contextmanager
def _style() -> Iterator[None]:
    style = need("matplotlib.style", "plot")
    with _styling, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
