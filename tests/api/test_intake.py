"""An engine and a client take what `cluster` takes, with the same meaning."""

from collections import Counter
from datetime import timedelta

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from infoflow import Client, Engine, InputError, cluster
from tests.service.hosted import hosted

pytestmark = pytest.mark.quick

ROWS = [(0, 1, 5), (1, 2, 0.5), (2, 3, 1), (3, 4, 2), (0, 4, 7), (1, 3, 3)]
WEIGHTS = {frozenset((str(u), str(v))): w for u, v, w in ROWS}
MS = 1_700_000_000_000


def weights(h):
    return {frozenset((str(u), str(v))): w for u, v, w, _ in h.edges()}


def applied(given, **options):
    (engine := Engine()).apply(given, **options)
    return engine.hierarchy()


def forms(folder):
    graph, multi, km = nx.Graph(), nx.MultiDiGraph(), nx.Graph()
    graph.add_weighted_edges_from(ROWS)
    multi.add_weighted_edges_from([(u, v, w / 2) for u, v, w in ROWS] * 2)
    km.add_weighted_edges_from(ROWS, "km")
    graph.edges[2, 3].clear()
    matrix = nx.to_numpy_array(graph, range(5))
    frame = pd.DataFrame(ROWS, columns=["x", "y", "km"])
    usual = frame.set_axis(["source", "target", "weight"], axis=1)
    frame.to_csv(folder / "edges.csv", index=False)
    for g in graph, multi:
        for given in g, g.edges, g.edges(), g.edges(data=True), g.edges.data("weight"):
            yield given, {}
    for given in (
        multi.edges(keys=True, data="weight"),
        km.edges(data="km"),
        igraph.Graph.from_networkx(multi),
        Counter({(u, v): w for u, v, w in ROWS}),
        matrix,
        sparse.csr_array(matrix),
        sparse.dok_array(matrix),
        pd.DataFrame(matrix),
        np.array(ROWS),
        usual.assign(date="last week"),
        usual.set_index(["source", "target"]),
        usual.set_index(["source", "target"])["weight"],
    ):
        yield given, {}
    for given in km, km.edges, frame, pa.table(frame), frame.to_records(index=False):
        yield given, {"weight": "km"}
    for given in frame, pa.table(frame), folder / "edges.csv", str(folder / "edges.csv"):
        yield given, {"columns": "source=x,target=y,weight=km"}
    yield frame.assign(z=9), {"columns": {"source": "x", "target": "y"}, "weight": "km"}
    yield matrix.tolist(), {"input_format": "matrix"}
    yield np.array(ROWS).T, {"input_format": "edge-index"}
    yield list(zip(*ROWS, strict=True)), {"input_format": "edge-index"}
    yield ROWS, {"input_format": "edges"}


def test_every_form_gives_the_weights_it_was_made_from(tmp_path):
    with hosted(tmp_path / "data") as api, Client(str(api.base_url)) as client:
        for count, (given, options) in enumerate(forms(tmp_path), 1):
            assert weights(cluster(given, **options)) == WEIGHTS, given
            assert weights(applied(given, **options)) == WEIGHTS, given
            assert (client.send if count % 2 else client.apply)(given, **options)
            assert client.weight(0, 1) == 5 * count, given
        assert weights(client.hierarchy()) == {pair: w * count for pair, w in WEIGHTS.items()}


@pytest.mark.parametrize("read", [cluster, applied])
@pytest.mark.parametrize(
    ("given", "form", "as_rows", "as_told"),
    [
        ([[0, 1, 5], [1, 0, 1], [5, 1, 0]], "matrix", {"01": 6}, {"01": 1, "02": 5, "12": 1}),
        ([[0, 1, 2], [1, 2, 3]], "edge-index", {"01": 2, "12": 3}, {"01": 1, "12": 1, "23": 1}),
        (np.array([[0, 1, 2], [1, 2, 1]]), "edge-index", {"01": 2, "12": 1}, {"01": 1, "12": 2}),
    ],
)
def test_a_doubtful_shape_warns_until_it_is_named(read, given, form, as_rows, as_told, caplog):
    for told, expected in ("edges", as_rows), (form, as_told), (None, as_rows):
        assert "input_format" not in caplog.text
        found = weights(read(given, input_format=told))
        assert found == {frozenset(pair): w for pair, w in expected.items()}
    assert f"input_format='{form}'" in caplog.text


def test_arrays_that_cluster_reads_otherwise_warn_once(caplog):
    engine = Engine()
    for _ in range(2):
        engine.apply(np.array([[1, 2, 5], [2, 3, 1], [1, 3, 1]]))
        engine.apply(np.rec.fromrecords([(1, 2, 5)], names="weight,source,target"))
        engine.apply([(1, 2), (2, 1)])
    assert (engine.weight(1, 2), len(caplog.records)) == (24, 2)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ({"a": ["b"], "b": ["c"]}, {}, "cannot tell"),
        ({(1, 2): 1, (2, 3): -1}, {}, "update 1"),
        (nx.Graph([(1, 2), (2, 3, {"weight": 1e-9})]), {}, r"edge \(2, 3\): .* round to 0"),
        (ROWS, {"weight": "km"}, "weight="),
        (ROWS, {"columns": "source,target"}, "columns="),
        (ROWS, {"header": True}, "only to a file"),
        (ROWS, {"input_format": "metis"}, "edge-index"),
        (ROWS, {"input_format": "matrix"}, "square"),
        ([[1, 2], [3]], {"input_format": "edge-index"}, "differ in length"),
        ([[0] * 5] * 5, {}, "input_format"),
        (pd.DataFrame({"u": [1], "v": ["1"]}), {}, "one type"),
    ],
)
def test_a_refusal_changes_nothing(given, options, message):
    engine = Engine()
    with pytest.raises(InputError, match=message):
        engine.apply(given, **options)
    assert engine.version == 0


def test_a_file_brings_its_times_and_its_line_numbers(tmp_path):
    (path := tmp_path / "events.txt").write_text("a b 1 1700000000\nb c 2 1700000100\n")
    with hosted(tmp_path / "data", window=60, clock="event") as api:
        for live in Engine("1m"), Client(str(api.base_url)):
            live.apply(path)
            assert weights(live.hierarchy()) == {frozenset("bc"): 2}
        live.close()
    path.write_text("a b 1\nb c -2\n")
    with pytest.raises(InputError, match="line 2"):
        Engine().apply(path)


@pytest.mark.parametrize("window", ["7d", timedelta(7), np.timedelta64(7, "D")])
def test_a_window_with_a_unit_refuses_milliseconds(window):
    engine = Engine(window)
    for call in (
        lambda: engine.add(1, 2, t=MS),
        lambda: engine.apply([(1, 2, 1, str(MS))]),
        lambda: engine.apply({"u": [1], "v": [2], "t": np.array([MS])}),
        lambda: engine.advance(MS),
    ):
        with pytest.raises(InputError, match="milliseconds"):
            call()
    engine.add(1, 2, t=np.datetime64(MS, "ms"))
    assert not engine.advance(MS // 1000 + 7 * 86400 - 1)
    assert engine.advance(MS // 1000 + 7 * 86400)
    assert Engine(window=604800).add(1, 2, t=MS)
