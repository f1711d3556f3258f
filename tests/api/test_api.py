"""The public Python interface: what input means, and how bad input is refused."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import infoflow
from infoflow import Engine, InputError, Update
from tests.support import PAPER_EXAMPLE, strengths

BAD_ROWS = [
    ((1, 2, float("nan")), "finite"),
    ((1, 2, float("inf")), "finite"),
    ((1, 2, "-inf"), "finite"),
    ((1, 2, Decimal("NaN")), "finite"),
    ((1, 2, np.float32("inf")), "finite"),
    ((1, 2, "heavy"), "not a number"),
    ((1, 2, "1/0"), "not a number"),
    ((1, 2, None), "not a number"),
    ((1, 2, True), "not a number"),
    ((1, 2, [1]), "not a number"),
    ((1, 2, 1j), "not a number"),
    ((1, 2, "1" * 101), "100 characters"),
    ((1, 2, "1e309"), "308"),
    ((1, 2, 10**400), "308"),
    ((1, 2, -2), "negative"),
    (("x", "y", -1), "negative"),
    ((None, 2, 1), "missing"),
    ((1, float("nan"), 1), "missing"),
    (([], 2, 1), "hashable"),
    ((1, "é" * 513, 1), "1,024 bytes"),
    ((1,), "expected"),
    ((1, 2, 3, 4, 5), "expected"),
    ("ab", "expected"),
    ({"u": 1, "v": 2}, "expected"),
    (7, "expected"),
]
BAD_LIVE_ROWS = [
    ((1, 2, "4e-7"), "resolution"),
    ((1, 2, "-4e-7"), "resolution"),
    ((1, 2, 1e19), "resolution"),
    ((1, 2, Fraction(2**62 - 1, 10**6)), "resolution"),
    (Update(1, 2, -1, "set"), "negative"),
    (Update(1), "missing"),
    (Update([], op="remove_node"), "hashable"),
    ((1, 2, 1, "noon"), "time"),
    ((1, 2, 1, 1e30), "time"),
]


def state(engine):
    hierarchy = engine.hierarchy()
    return engine.version, hierarchy.nodes, hierarchy.to_dict(), list(hierarchy.edges())


def example():
    engine = Engine()
    engine.apply(PAPER_EXAMPLE)
    return engine


@pytest.fixture(params=["cold", "live", "snapshot"])
def view(request):
    if request.param == "cold":
        return infoflow.cluster(PAPER_EXAMPLE)
    return example() if request.param == "live" else example().hierarchy()


def test_the_example(view):
    assert view.critical_values == [2, 5]
    [inner] = view.clusters(2)
    assert (inner.members, inner.strength, inner.size, inner.children) == ({1, 3}, 5, 2, [])
    assert isinstance(inner.members, frozenset)
    assert isinstance(view.level(1, 2), Fraction)
    assert inner.parent == view.root
    assert (view.root.parent, view.root.children) == (None, [inner])
    assert (view.level(1, 2), view.level(3, 1), view.weight(3, 1)) == (2, 5, 5)
    assert view.cluster_of(1, "7/2") == inner
    assert view.cluster_of(2, 2) is None
    assert view.clusters(5) == view.clusters("1e308") == []


def test_an_unknown_node_is_like_one_without_edges(view):
    assert (view.level(1, "1"), view.weight(1, "1"), view.cluster_of("1")) == (0, 0, None)


@pytest.mark.parametrize(
    ("query", "args"),
    [
        ("clusters", ["high"]),
        ("clusters", [float("nan")]),
        ("cluster_of", [1, None]),
        ("cluster_of", [[]]),
        ("level", [1, {}]),
        ("weight", [None, 1]),
    ],
)
def test_bad_queries(view, query, args):
    with pytest.raises(InputError):
        getattr(view, query)(*args)


def test_a_path_is_read_as_a_file(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n2 3\n1 3 5\n")
    for given in (path, str(path)):
        assert strengths(infoflow.cluster(given)) == {frozenset("123"): 2, frozenset("13"): 5}


@pytest.mark.parametrize("rows", [[], [(1, 1, 3)], [(1, 2, 0)]])
def test_self_loops_and_zero_weights_make_no_node(rows):
    engine = Engine()
    assert not engine.apply(rows)
    assert engine.hierarchy().nodes == infoflow.cluster(rows).nodes == []
    for view in (engine, engine.hierarchy(), infoflow.cluster(rows)):
        assert (view.root, view.clusters(-1), view.critical_values) == (None, [], [])


def test_self_loops_are_counted(caplog):
    rows = [(1, 1), (1, 2), (3, 3)]
    assert Engine().apply([*rows, Update(1, op="remove_node")]).self_loops == 2
    infoflow.cluster(rows)
    assert "2 self-loops" in caplog.text


def test_ids_come_back_as_given():
    ids = [7, "7", "007", 9007199254740993, "é", "NA", "", ("a", 1), "x" * 1024]
    rows, engine = [(node, "hub") for node in ids], Engine()
    assert {move.node for move in engine.apply(rows).moved} == {*ids, "hub"}
    assert engine.root.members == infoflow.cluster(rows).root.members == {*ids, "hub"}


@pytest.mark.parametrize("kind", [float, str, Decimal, Fraction, np.float64, np.float32])
def test_decimals_are_exact(kind):
    engine = Engine()
    engine.add("a", "b", kind("0.1"))
    engine.add("b", "a", kind("0.2"))
    assert engine.weight("a", "b") == Fraction(3, 10)
    assert engine.add("a", "b", kind("-0.3")).moved == [("a", None), ("b", None)]
    assert engine.hierarchy().nodes == []


@pytest.mark.parametrize("scale", ["1e-12", "1e15", "1e-300", "1e300", "1/3"])
def test_one_shot_clustering_picks_its_unit(scale):
    scale = Fraction(scale)
    rows = [(u, v, w * scale) for u, v, w in PAPER_EXAMPLE]
    assert infoflow.cluster(rows).critical_values == [2 * scale, 5 * scale]


def test_a_range_beyond_62_bits_is_rounded_and_stays_positive(caplog):
    hierarchy = infoflow.cluster([(1, 2, 1e-12), (2, 3, 1e15)])
    assert hierarchy.critical_values == [hierarchy.unit, 10**15]
    assert "rounded" in caplog.text


def test_a_live_engine_rounds_to_its_resolution():
    engine = Engine(resolution="0.25")
    engine.apply([(1, 2, 0.3), (2, 3, 0.9)])
    assert engine.critical_values == [Fraction(1, 4), 1]


def test_the_total_may_reach_the_limit_again_and_again():
    engine, most = Engine(resolution=1), 2**62 - 1
    engine.add(0, 1, most)
    for i in range(1, 4):
        with pytest.raises(InputError, match="resolution"):
            engine.add("x", "y", 1)
        engine.apply([Update(i - 1, i, op="remove"), (i, i + 1, most)])
        assert strengths(engine.hierarchy()) == {frozenset((i, i + 1)): most}


def test_changes_have_the_shape_of_the_feed():
    engine = Engine()
    engine.apply([("a", "b"), ("b", "c")])
    assert engine.add("a", "c", 5).to_dict() == {
        "version": 2,
        "created": [{"id": 2, "parent": 1, "exact": "5"}],
        "changed": [{"id": 1, "parent": None, "exact": "2"}],
        "removed": [],
        "moved": [{"node": "a", "cluster": 2}, {"node": "c", "cluster": 2}],
    }


@pytest.mark.parametrize(("row", "cause"), BAD_ROWS + BAD_LIVE_ROWS)
def test_a_refused_batch_leaves_no_trace(row, cause):
    engine, untouched = example(), example()
    good = [("new", 1, 3), Update(1, 3, op="remove")]
    with pytest.raises(InputError, match=f"^update 2: .*{cause}") as refusal:
        engine.apply([*good, row, (1, 2, 10)])
    assert isinstance(refusal.value, ValueError)
    assert refusal.value.index == 2
    assert state(engine) == state(untouched)
    assert engine.apply(good).to_dict() == untouched.apply(good).to_dict()


@pytest.mark.parametrize(("row", "cause"), BAD_ROWS)
def test_one_shot_clustering_names_the_bad_row(row, cause):
    with pytest.raises(InputError, match=f"^row 3: .*{cause}"):
        infoflow.cluster([*PAPER_EXAMPLE, row])


def test_one_shot_clustering_refuses_any_negative_row():
    with pytest.raises(InputError, match="negative"):
        infoflow.cluster([(1, 2, 5), (1, 2, -1)])


def test_a_single_update_names_its_edge():
    with pytest.raises(InputError, match=r"^add\(1, 2\): .*negative"):
        example().add(1, 2, -2)


def test_a_failing_iterator_applies_nothing():
    def rows():
        yield 1, "new"
        raise OSError("gone")

    engine = example()
    with pytest.raises(OSError, match="gone"):
        engine.apply(rows())
    assert state(engine) == state(example())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Engine(window=0), "window"),
        (lambda: Engine(window="a week"), "window"),
        (lambda: Engine(window=timedelta(-1)), "window"),
        (lambda: Engine(resolution=0), "resolution"),
        (lambda: Engine(resolution="fine"), "resolution"),
        (lambda: Engine().apply("ab"), "list"),
        (lambda: Engine().apply(None), "list"),
        (lambda: Update(1, 2, op="delete"), "op"),
        (lambda: infoflow.cluster(7), "expected"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize("window", [90, "90", "90s", "1.5m", timedelta(seconds=90)])
def test_an_event_counts_for_less_than_the_window(window):
    engine = Engine(window)
    engine.add("a", "b", t=0)
    engine.advance("89.999999")
    assert engine.weight("a", "b") == 1
    engine.add("c", "c", t=90)
    assert engine.hierarchy().nodes == []


def test_late_events():
    engine = Engine(window=10)
    engine.add("a", "b", t=100)
    assert engine.add("a", "c", t=91).late == 0
    assert engine.add("a", "d", t=90).late == 1
    assert engine.root.members == set("abc")
    assert engine.advance(101).moved == [("c", None)]


def test_datetimes_are_times():
    engine = Engine(window="1d")
    engine.add("a", "b", t=datetime(1970, 1, 2))
    engine.add("b", "c", t=datetime(1970, 1, 2, 0, 0, 1, tzinfo=UTC))
    engine.advance(2 * 86400)
    assert engine.root.members == set("bc")


@pytest.mark.parametrize(
    ("update", "cause"),
    [
        (Update(1, 2, 1, "set", 500), "set is refused"),
        (Update(1, 2, op="remove", t=500), "remove is refused"),
        (Update(1, op="remove_node", t=500), "remove_node is refused"),
        ((1, 2, -1, 500), "negative"),
        ((1, 2, 1), "needs a time"),
        ((1, 2, 1, float("nan")), "time"),
        ((None, 2, 1, 500), "missing"),
        ((1, 2, 2**62 - 1, 500), "resolution"),
    ],
)
def test_a_refused_batch_does_not_move_the_clock(update, cause):
    engine = Engine(window=10, resolution=1)
    engine.add(1, 2, t=0)
    before = state(engine)
    with pytest.raises(InputError, match=f"^update 1: .*{cause}"):
        engine.apply([(3, 4, 1, 500), update])
    assert state(engine) == before
    assert engine.add(1, 2, t=1).late == 0
    assert engine.weight(1, 2) == 2
