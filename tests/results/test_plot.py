import subprocess
import sys
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

import infoflow
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.plot import draw, save
from infoflow.results.selection import above
from tests.support import PAPER_EXAMPLE


def texts(path):
    return [e.text for e in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def made_up(parent, strengths, nodes):
    home = np.arange(nodes, dtype=np.int32) % len(parent)
    return Snapshot(Graph.edgeless(range(nodes)), home, parent, [(s, 1) for s in strengths])


def test_boxes_span_their_members_and_end_at_their_strengths():
    (axes,) = infoflow.cluster(PAPER_EXAMPLE).plot(threshold=3).axes
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    rows = {
        text.get_text()[0]: text.get_position()[1]
        for text in axes.texts[::-1]
        if text.get_text()[0] in "123"
    }
    boxes = [box.get_paths()[0].get_extents() for box in axes.collections]
    assert [(b.x0, b.x1, {n for n, y in rows.items() if b.y0 < y < b.y1}) for b in boxes] == [
        (ticks["0"], ticks["2"], {"1", "2", "3"}),
        (ticks["2"], ticks["5"], {"1", "3"}),
    ]
    assert [line.get_xdata()[0] for line in axes.lines if line.get_ls() == "--"] == [ticks["3"]]


def test_ids_stay_text(tmp_path):
    names = ["$x$", r"$\frac{$", "<b>", "a&b", "名前", "_x"]
    infoflow.cluster([(name, "nul\0") for name in names]).plot(tmp_path / "tree.svg")
    assert {*names, r"nul\x00"} <= set(texts(tmp_path / "tree.svg"))


@pytest.mark.parametrize(("name", "start"), [("tree.PNG", b"\x89PNG"), ("tree.svg", b"<?xml")])
def test_another_process_writes_the_same_bytes_without_pyplot(tmp_path, name, start):
    code = f"import infoflow, sys; infoflow.cluster({PAPER_EXAMPLE}).plot({name!r}, 2)"
    code += "; assert 'matplotlib.pyplot' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    infoflow.cluster(PAPER_EXAMPLE).plot(tmp_path / f"here-{name}", 2)
    assert (tmp_path / name).read_bytes() == (tmp_path / f"here-{name}").read_bytes()
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("parent", "shown"),
    [
        (range(-1, 4999), "100,000 nodes, 1 cluster above 1"),
        (
            [-1] + [0] * 4999,
            "Not drawn: 4,963 of 4,999 branches, holding 4,963 clusters.",
        ),
    ],
    ids=["onion", "siblings"],
)
def test_a_large_tree_gives_a_small_picture(tmp_path, parent, shown):
    tree, path = made_up(list(parent), range(1, 5001), 100_000), tmp_path / "tree.svg"
    save(draw(tree, above(tree, Fraction(1))), path)
    assert shown in texts(path)
    assert path.stat().st_size < 500_000


def test_strengths_of_any_magnitude_lie_apart():
    (axes,) = draw(made_up([-1, 0, 1, 2], [0, 1, 10**200, 10**400], 8)).axes
    widths = [box.get_paths()[0].get_extents().width for box in axes.collections]
    assert min(widths[1:]) > 0.05
    assert "logarithmic" in axes.get_xlabel()


def test_an_empty_graph_has_a_plot(run, tmp_path):
    assert run("cluster", "-", "--groups", "--plot", tmp_path / "tree.svg").code == 0
    assert "Fewer than two nodes give no cluster." in texts(tmp_path / "tree.svg")


def test_the_extra_is_named_before_the_work(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = run("cluster", tmp_path / "absent", "--plot", tmp_path / "tree.png")
    assert outcome.code == 2
    assert "[plot]" in outcome.err


def test_no_two_clusters_share_a_colour():
    figure = infoflow.cluster([(i, i + 100, 2) for i in range(25)]).plot(threshold=1)
    named = [text for text in figure.axes[0].texts if "(cluster" in text.get_text()]
    assert len({text.get_color() for text in named}) == 25
