"""Formats that can pass for edge lists, and tables that mislead: read rightly, or not at all."""

import io
import json
import logging
import random
import tracemalloc
import uuid
import zipfile
from collections import Counter
from datetime import datetime
from fractions import Fraction

import igraph
import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from infoflow import Engine, InputError, cluster
from infoflow.stream.events.aging import Aging
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.formats import FORMATS
from infoflow.stream.readers.reader import read_rows

MARCH = 1709251200  # the first, in 2024
SAMPLES = {
    "metis": "% x\n4 2 011 2\n7 7 2 5\n7 7 1 5 3 1\n7 7 2 1\n7 7\n",
    "dimacs": "c x\np edge 4 3\ne 1 2 5\ne 2 1 5\ne 2 3\n",
    "sif": "1 a 2\n1 b 2\n1 c 2\n1 d 2\n1 d 2\n2 e 1 3\n4\n",
    "adjlist": "1: 2, 2, 2, 2, 2\n2: 1, 3\n4:\n",
    "matrix": '"1" "2" "3" "4"\n"1" 0 5 0 0\n"2" 5 0 1 0\n"3" 0 1 0 NA\n"4" 0 0 0 0\n',
    "gexf": '<gexf><graph><attributes class="edge"><attribute id="0" title="weight"><default>5'
    '</default></attribute></attributes><nodes><node id="4"/></nodes><edges><edge source="1" '
    'target="2"/><edge source="2" target="3"><attvalues><attvalue for="0" value="1"/></attvalues>'
    "</edge></edges></graph></gexf>",
    "node-link": '{"nodes": [{"name": "1"}, {"name": "2"}, {"name": "3"}, {"name": "4"}],\n'
    '"links": [{"source": 0, "target": 1, "value": 5}, {"source": 1, "target": 2}]}',
}


def added(rows):
    total = Counter()
    for u, v, w in rows:
        total[frozenset((str(u), str(v)))] += Fraction(str(w))
    return dict(total)


def of_networkx(graph):
    return set(map(str, graph)), added(graph.edges(data="weight", default=1))


def graph_of(path, **options):
    graph = collect(read_rows(path, options=ReadOptions(**options)))
    names, rows = graph.names, zip(graph.u, graph.v, graph.weight.tolist(), strict=True)
    return set(names), added((names[u], names[v], w * graph.unit) for u, v, w in rows)


@pytest.fixture
def file(tmp_path):
    def file(data, name="input"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return file


def random_graph(seed, size=12):
    rng, graph = random.Random(seed), nx.gnm_random_graph(size, 2 * size, seed)
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.choice([1, 2, 0.1, 12345.678])
    graph.add_node(size)
    names = {0: "Zoë", 1: "007", 2: "a&b"} | {k: f"n{k}" for k in range(3, size + 1)}
    return nx.relabel_nodes(graph, names) if seed % 2 else graph


def workbook(frame, **options):
    frame.to_excel(out := io.BytesIO(), **options)
    return out.getvalue()


def repacked(data, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return out.getvalue()


@pytest.mark.parametrize("seed", range(4))
def test_files_of_networkx_and_pandas(tmp_path, file, seed):
    graph, path = random_graph(seed, 400 if seed == 2 else 12), tmp_path / "graph"
    nx.write_gexf(graph, path)
    assert graph_of(path) == of_networkx(nx.read_gexf(path))
    nx.write_adjlist(graph, path)
    assert graph_of(path) == of_networkx(nx.read_adjlist(path))
    for key, indent in [("links", None), ("edges", 1)]:
        text = json.dumps(nx.node_link_data(graph, edges=key), indent=indent)
        assert graph_of(file(text)) == of_networkx(nx.node_link_graph(json.loads(text), edges=key))
    matrix, edges = nx.to_pandas_adjacency(graph), nx.to_pandas_edgelist(graph)
    for mark in ",\t":
        assert graph_of(file(matrix.to_csv(sep=mark))) == of_networkx(graph)
    assert graph_of(file(workbook(edges)))[1] == of_networkx(graph)[1]
    if len(graph) < 20:
        assert graph_of(file(workbook(matrix))) == of_networkx(graph)


def test_a_cover_sheet_is_passed_over(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Calls": ["March"]}).to_excel(book, sheet_name="cover", index=False)
        pd.DataFrame([("a", "b", 2.5)]).to_excel(book, sheet_name="data")
    assert graph_of(path)[1] == added([("a", "b", 2.5)])


def test_files_of_igraph(tmp_path):
    graph, path = igraph.Graph.Famous("Zachary"), str(tmp_path / "graph")
    graph.write_dimacs(path, 0, 1, [1 + k % 5 for k in range(graph.ecount())])
    back = igraph.Graph.Read_DIMACS(path)
    assert graph_of(path)[1] == added((e.source + 1, e.target + 1, e["capacity"]) for e in back.es)
    for write, name in [
        (graph.write_dot, "DOT"),
        (lambda p: graph.write_lgl(p, None, None), "LGL"),
    ]:
        write(path)
        with pytest.raises(InputError, match=name):
            graph_of(path)


@pytest.mark.parametrize("size", [8, 2000])
def test_lists_of_neighbours_need_a_name_or_the_option(file, size):
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, 2 * size, 1), lambda k: k + 1)
    lists = [" ".join(map(str, graph[k])) for k in graph]
    metis = "\n".join([f"{size} {2 * size}", *lists, ""])
    adjacency = "".join(f"{k} {line}\n" for k, line in enumerate(lists, 1))
    for text, kind, name in [(metis, "metis", "a.graph"), (adjacency, "adjlist", "a.adjlist")]:
        with pytest.raises(InputError, match=f"--input-format {kind}"):
            graph_of(file(text))
        assert graph_of(file(text), input_format=kind) == of_networkx(graph)
        assert graph_of(file(text, name)) == of_networkx(graph)


@pytest.mark.parametrize("kind", SAMPLES)
def test_dialects(file, kind):
    expected = set("1234"), added([(1, 2, 5), (2, 3, 1)])
    assert graph_of(file(SAMPLES[kind]), input_format=kind) == expected


@pytest.mark.parametrize("kind", [*SAMPLES, "xlsx"])
def test_damage_ends_in_a_result_or_an_input_error(file, kind):
    rng = random.Random(kind)
    noises = [b"", b"\n", b'"', b"0", b"-", b"[", b"}", b"\xff", b" ", b",", b"9" * 12, b"\\ud800"]

    def damage(data):
        at = rng.randrange(len(data))
        return data[:at] + rng.choice(noises) + data[at + rng.choice([0, 1, 3, 1000]) :]

    book, refused = workbook(pd.DataFrame({"u": ["a"], "v": ["b"], "w": [2.5]})), 0
    for k in range(60 if kind == "xlsx" else 400):
        data = (
            damage(SAMPLES[kind].encode())
            if kind in SAMPLES
            else repacked(book, damage)
            if k % 3
            else damage(book)
        )
        try:
            graph_of(file(data), input_format=kind if k % 2 else None, skip_bad_rows=k % 5 == 0)
        except InputError:
            refused += 1
    assert refused > 10


def test_declared_sizes_entities_and_bombs_are_refused_in_bounded_memory(file):
    book = workbook(pd.DataFrame({"u": ["a"], "v": ["b"]}))
    entity = b'<!DOCTYPE gexf [<!ENTITY a "aaaa">]>'
    cases = [
        ("2000000000 0\n", "metis", "over the limit"),
        ("p edge 2000000000 0\n", "dimacs", "over the limit"),
        (entity + b"<gexf>&a;</gexf>", "gexf", "entities"),
        ('{"links":' + "[" * 10**5, "node-link", "nested"),
        (repacked(book, lambda xml: entity + xml), "xlsx", "entities"),
        (repacked(book, lambda xml: xml + b" " * 2**25), "xlsx", "unpacks"),
    ]
    for data, kind, cause in cases:
        tracemalloc.start()
        try:
            with pytest.raises(InputError, match=cause):
                graph_of(file(data), input_format=kind)
            assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
        finally:
            tracemalloc.stop()
    with pytest.raises(InputError, match="over the limits"):
        graph_of(file(repacked(book, lambda xml: xml.replace(b'r="2"', b'r="999999999999"'))))


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("a,1\tb,2\nb,2\tc,3\n", None, [("a,1", "b,2", 1), ("b,2", "c,3", 1)]),
        ("a;\tb;x\t2\n", None, [("a;", "b;x", 2)]),
        (",0,1,2\n0,a,b,3\n1,b,c,4\n", None, [("a", "b", 3), ("b", "c", 4)]),
        ("0,1\na,b\n", None, [("a", "b", 1)]),
        ("0 1 2\n1 2 3\n2 3 4\n", None, [(0, 1, 2), (1, 2, 3), (2, 3, 4)]),
        ("1 2\n2 3 5\n3 4 6 100\n", None, [(1, 2, 1), (2, 3, 5), (3, 4, 6)]),
        ("predator,prey\nfox,hare\n", None, [("fox", "hare", 1)]),
        (
            "#fields\tts\tid.o\tid.r\n#types\tt\ta\ta\n1\ta\tb\n#close\tx\n",
            "source=id.o,target=id.r",
            [("a", "b", 1)],
        ),
        ("#node1 node2 x total\na b 1 7\n", "weight=total", [("a", "b", 7)]),
        ("#ID\tSymbol A\tSymbol B\n1\ta\tb\n", "source=Symbol A,target=Symbol B", [("a", "b", 1)]),
        (
            '*Vertices 2\n1 "a "b" c" 0 0\n2 "5" d"\n*Arcslist\n2: 1 2\n',
            None,
            [('a "b" c', '5" d', 1)],
        ),
    ],
)
def test_tables_that_mislead(file, text, columns, rows):
    assert graph_of(file(text), columns=columns)[1] == added(rows)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("p,q,weight\na,b,1,5\n", "a", "line 2: expected at most 3"),
        ("source,target,weight\n1,2,1,5\n2,3,2,5\n", "a", "line 2: expected at most 3"),
        ("0,1,2\n5,6,1\n6,7,2\n", "a", "--header"),
        ("hunter,hunted\nY1,Y2\nY2,Y3\nY1,Y3\n", "a", "--header"),
        ("3 2\n2\n1 3\n", "a.graph", "line 3: node 2 lists 3"),
        ("p edge 3 5\ne 1 2\n", "a", "5 edges are declared"),
        (",a,b,c\na,0,1,1\nb,1,0,1\n", "a", "'c' has no row"),
        (",a,b\na,0,x\nb,1,0\n", "a", "line 2: weight 'x'"),
        (",x,y\na,1,0\nb,2,1\n", "a", "--input-format matrix"),
        ("1 pp 2\n2 pp 3\n", "a", "--input-format sif"),
    ],
)
def test_refusals_name_the_cause(file, text, name, cause):
    with pytest.raises(InputError, match=cause):
        graph_of(file(text, name))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Fri Mar 01 01:00:00 +0100 2024", None),
        (datetime(2024, 3, 1).ctime(), None),
        ("Fri Mar  1 00:00:00 UTC 2024", None),
        ("202403", "ymd"),
    ],
)
def test_times(file, text, unit):
    path = file(f"from,to,time\na,b,{text}\n")
    assert next(read_rows(path, Aging.WINDOW, options=ReadOptions(time_unit=unit))).times == [
        MARCH * 10**6
    ]
    if unit:
        with pytest.raises(InputError, match="a year or a month"):
            list(read_rows(path, Aging.WINDOW))


def test_two_kinds_of_node(file, caplog):
    path = file("userId,movieId,rating\n1,1,4\n1,2,0.0\n")
    with caplog.at_level(logging.INFO, "infoflow"):
        assert graph_of(path, bipartite=True)[1] == added([("left:1", "right:1", 4)])
        assert "1 with a weight of 0" in caplog.text
        assert "two kinds" not in caplog.text
        graph_of(path)
        assert "--bipartite" in caplog.text
    found = graph_of(file(",x,y\nx,0,2\n"), input_format="matrix", bipartite=True)
    assert found[1] == added([("left:x", "right:y", 2)])


@pytest.mark.parametrize(
    "shape", [list, lambda rows: pd.DataFrame(rows, columns=["source", "target", "rating"])]
)
def test_two_kinds_in_frames_and_rows(shape):
    given = shape([(1, 1, 4), (1, 2, 3)])
    engine = Engine()
    engine.apply(given, bipartite=True)
    for result in (engine, cluster(given, bipartite=True)):
        assert [result.level("left:1", f"right:{k}") for k in (1, 2)] == [4, 3]


@pytest.mark.parametrize("kind", [pa.binary(16), pa.uuid()])
def test_parquet_uuids(tmp_path, kind):
    u, v = (uuid.uuid5(uuid.NAMESPACE_OID, name) for name in "uv")
    table = pa.table({"u": pa.array([u.bytes], kind), "v": pa.array([v.bytes], kind)})
    pq.write_table(table, tmp_path / "ids")
    assert graph_of(tmp_path / "ids")[1] == added([(u, v, 1)])


def test_the_help_names_every_format(run):
    assert all(kind.name in run("cluster", "--help").out for kind in FORMATS if kind.reader)
