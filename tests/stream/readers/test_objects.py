"""Other libraries' graphs, matrices and tables, against the edges that they were made from."""

import random
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import infoflow
from infoflow.extras import need
from tests.support import brute_graph, strengths

TRIANGLE = np.array([[0, 1, 5], [1, 0, 1], [5, 1, 0]])
TENTH = Fraction(1, 10)


def weights(graph, **options):
    edges = infoflow.cluster(graph, **options).edges()
    return {tuple(sorted((u, v))): w for u, v, w, _ in edges}


def frame(rows, columns=("source", "target", "weight")):
    return pd.DataFrame(rows, columns=list(columns))


def forms(rows, size):
    """Yield the same graph in every form that allows parallel edges."""
    for kind in (nx.MultiGraph, nx.MultiDiGraph):
        graph = kind()
        graph.add_weighted_edges_from(rows)
        yield graph
        yield graph.edges
    u, v, w = map(list, zip(*rows, strict=True))
    yield igraph.Graph(size, [row[:2] for row in rows], directed=True, edge_attrs={"weight": w})
    for dtype in (np.float64, np.float32, np.float16):
        yield np.array(rows, dtype)
        yield frame(rows).astype({"weight": dtype})
    yield sparse.coo_array((w, (np.minimum(u, v), np.maximum(u, v))), (size, size))
    yield sparse.coo_matrix((np.array(w + w, np.float32), (u + v, v + u)), (size, size))
    yield pd.DataFrame(rows)
    yield frame(rows, ["From", "To", "Count"]).iloc[:, ::-1].convert_dtypes()
    yield frame(rows).set_index(["source", "target"])
    yield frame(rows).astype("category")
    yield frame(rows, ["buyer", "seller", "weight"])
    yield frame(rows).to_records(index=False)
    yield pa.table({"src": u, "dst": v, "w": pa.array(w, pa.float32())})


@pytest.mark.parametrize("seed", range(8))
def test_every_form_gives_the_clusters_of_the_definition(seed):
    rng = random.Random(seed)
    rows = [(rng.randrange(5), rng.randrange(5), rng.randint(0, 30) / 10) for _ in range(12)]
    expected = brute_graph([(u, v, Fraction(str(w))) for u, v, w in rows])
    for form in forms(rows, 5):
        found = strengths(infoflow.cluster(form))
        assert {c: s for c, s in found.items() if s} == {c: s for c, s in expected.items() if s}


def test_a_graph_keeps_its_ids_and_its_edgeless_nodes():
    graph = nx.DiGraph([((0, 1), "007"), ("007", (0, 1))])
    graph.add_node(7)
    assert strengths(infoflow.cluster(graph)) == {
        frozenset([(0, 1), "007", 7]): 0,
        frozenset([(0, 1), "007"]): 2,
    }
    named = igraph.Graph(3, [(0, 2)], vertex_attrs={"name": ["a", "b", "c"]})
    assert infoflow.cluster(named).nodes == ["a", "b", "c"]
    assert infoflow.cluster(np.zeros((2, 2))).nodes == [0, 1]


def test_weight_names_an_attribute_or_a_column(caplog):
    graph = nx.Graph([(0, 1, {"km": 3}), (1, 2)])
    for form in (graph, igraph.Graph.from_networkx(graph), frame([(0, 1, 3), (1, 2, 1)], "uvx")):
        name = "x" if isinstance(form, pd.DataFrame) else "km"
        assert weights(form, weight=name) == {(0, 1): 3, (1, 2): 1}
        assert weights(form, weight=None) == {(0, 1): 1, (1, 2): 1}
        with pytest.raises(infoflow.InputError, match="miles"):
            infoflow.cluster(form, weight="miles")
    assert weights(graph) == {(0, 1): 1, (1, 2): 1}
    assert "['km']" in caplog.text
    with pytest.raises(infoflow.InputError, match="weight="):
        infoflow.cluster(TRIANGLE, weight=None)


@pytest.mark.parametrize(
    "make",
    [
        np.array,
        np.ma.array,
        pd.DataFrame,
        lambda m: m.astype(object),
        lambda m: m.astype(np.uint8),
        lambda m: sparse.csr_matrix(m).todense(),
        *(getattr(sparse, f"{f}_array") for f in ("csr", "csc", "lil", "dok", "dia", "bsr")),
    ],
)
def test_a_symmetric_matrix_counts_once_and_another_adds_up(make):
    assert weights(make(TRIANGLE)) == {(0, 1): 1, (1, 2): 1, (0, 2): 5}
    assert weights(make(np.tril(TRIANGLE))) == {(0, 1): 1, (1, 2): 1, (0, 2): 5}
    assert weights(make(np.array([[0, 200], [201, 0]]))) == {(0, 1): 401}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_errors_do_not_double_a_matrix(dtype, caplog):
    above = np.nextafter(dtype(0.1), dtype(1))
    matrix = np.array([[0, 0.1, 0.5], [above, 0, 0], [0.5, 1e-20, 0]], dtype)
    expected = {(0, 1): Fraction(str(above)), (0, 2): Fraction(1, 2)}
    for form in (matrix, matrix.T):
        assert weights(form).items() >= expected.items()
    assert "rounding errors" in caplog.text


def test_small_true_differences_are_not_rounding_errors(caplog):
    assert weights(np.array([[0, 1e15], [1e15 + 1, 0]])) == {(0, 1): 2 * 10**15 + 1}
    assert weights(np.array([[0, 0.1], [0.10001, 0]])) == {(0, 1): Fraction("0.20001")}
    assert "nearly symmetric" in caplog.text


def test_unusual_values():
    assert weights(TRIANGLE > 1) == {(0, 2): 1}
    assert weights(np.ma.masked_equal(TRIANGLE, 5)) == {(0, 1): 1, (1, 2): 1}
    assert weights(np.array([[0, Decimal("0.1")], [0.1, 0]])) == {(0, 1): TENTH}
    assert weights(np.array([[0, 2**53 + 1], [0, 0]])) == {(0, 1): 2**53 + 1}
    assert weights(np.array([["a", "b"], ["b", "a"]])) == {("a", "b"): 2}
    assert weights(Counter([("a", "b"), ("a", "b")])) == {("a", "b"): 2}
    assert weights(pd.Series({("a", "b"): 2})) == {("a", "b"): 2}
    assert weights(frame([(2**53, 2**53 + 1, 0.1)])) == {(2**53, 2**53 + 1): TENTH}
    assert weights(frame([("a", "b")], ["buyer", "seller"])) == {("a", "b"): 1}
    assert weights(frame([])) == weights(pd.DataFrame()) == weights(np.empty((0, 3))) == {}


def test_a_labelled_matrix_is_aligned_by_its_labels():
    matrix = pd.DataFrame(TRIANGLE, list("uvw"), list("uvw"))[list("wuv")]
    assert weights(matrix) == {("u", "v"): 1, ("v", "w"): 1, ("u", "w"): 5}
    from_csv = pd.DataFrame({"7": np.float32([0, 0.1]), "9": [0.1, 0]}, [7, 9])
    assert weights(from_csv) == {(7, 9): TENTH}


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (np.array([[0, np.nan], [1, 0]]), r"entry \(0, 1\).*nan"),
        (sparse.csr_array([[0, 1], [-1, 0]]), r"entry \(1, 0\): negative"),
        (sparse.csr_array((2, 3)), "square"),
        (TRIANGLE * 1j, "complex"),
        (np.ones((2, 9), int), "transpose"),
        (np.ones((2, 2, 2)), "shape"),
        (np.array([[1, 2], [3, 4], [0.5, 1]]), "row 2: node id 0.5"),
        (np.float32([[1, 2**24 + 1, 1]]), "row 0: node id"),
        (np.ma.masked_equal([[1, 2, 3], [1, 2, 4]], 4), "row 1"),
        (nx.Graph([("a", "b", {"weight": -1})]), r"edge \('a', 'b'\): negative"),
        (nx.Graph([("a", "b", {"weight": [1]})]), "not a number"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", "a"]}), "vertex 1: 'a' also"),
        (frame([("a", "b", 1), ("a", None, 1)]), "row 1: 'target' is missing"),
        (frame([("a", "b", 1), ("a", "c", None)]), "row 1: 'weight' is missing"),
        (frame([("a", "b", pd.Timedelta(1))]), "not a number"),
        (frame([("a", "b", 0.5)], ["source", "target", "cosine"]), "weight='cosine'"),
        (frame([(1, "2", 1), (2, "x", 1)]), "one type"),
        (frame([(1, 2, 3)], "xyz"), "cannot tell"),
        (pd.DataFrame(np.ones((2, 2)), ["a", "b"], ["b", "c"]), "same labels"),
        (pd.DataFrame(np.ones((2, 2)), ["a", "b"]), "same labels"),
        (pa.table({"u": [1, None], "v": [2, 3]}), "row 1"),
        ({"ab": ["cd"]}, "mapping"),
    ],
)
def test_a_refusal_names_cause_and_place(graph, message):
    with pytest.raises(infoflow.InputError, match=message):
        infoflow.cluster(graph)


def test_no_optional_library_is_imported_unasked():
    code = (
        "import sys, infoflow.api, infoflow.stream.readers.formats as d\n"
        "import infoflow.stream.readers.objects as o\n"
        "list(o.read_object([(1, 2)])), d.recognise(d.Head(b'PAR1', ''))\n"
        "print({'networkx', 'igraph', 'pandas', 'pyarrow', 'scipy.sparse'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(infoflow.InputError, match=r"pip install '\.\[parquet\]'"):
        need("pyarrow", "parquet")
