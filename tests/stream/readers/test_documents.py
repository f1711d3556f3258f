"""Graph file formats: files that other libraries wrote, dialects by hand, and published samples."""

import csv
import gzip
import io
import random
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
from scipy import sparse

from infoflow import InputError, cluster
from infoflow.stream.readers import formats
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.common.head import Head
from infoflow.stream.readers.common.opening import Bytes
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from tests.support import shared

NAMES = ["7", "007", "Roe, A.", "Zoë", "李", "a&b <c>", "9007199254740993", "NA", "c#", "[x]"]
MTX = "%%MatrixMarket matrix "
XML = '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{}</graphml>'
KEY = '<key id="w" for="edge" attr.name="Weight"><default>3</default></key>'
GML = 'graph [ node [ id 1 label "a" ] node [ id 2 label "b" ]\n{} ]'


def recognise(data, name):
    kind = formats.recognise(Head(data, name))
    return None if kind is formats.EDGES else kind.name


def runs(data, times=False, **options):
    data = data.encode() if isinstance(data, str) else data
    tally = Tally(options.get("skip_bad_rows", False))
    kind = recognise(data[:4096], "file")
    return formats.named(kind).read(
        Bytes(io.BytesIO(data).read, True), ReadOptions(**options), times, tally
    )


def read(data, **options):
    """Return the nodes, and the weight of each pair."""
    graph = collect(runs(data, **options))
    rows = zip(graph.u, graph.v, graph.weight.tolist(), strict=True)
    return set(graph.names), added(
        (graph.names[u], graph.names[v], w * graph.unit) for u, v, w in rows
    )


def added(rows):
    total = Counter()
    for u, v, w in rows:
        if u != v:
            total[frozenset((u, v))] += Fraction(str(w))
    return dict(+total)


def parquet(**columns):
    out = io.BytesIO()
    pq.write_table(pa.table(columns), out, row_group_size=7)
    return out.getvalue()


def random_rows(seed):
    rng = random.Random(seed)
    weights = [1, 2, 0.1, 0.25, 1e-7, 12345.678]
    return [(*rng.choices(NAMES[1:], k=2), rng.choice(weights)) for _ in range(25)]


@pytest.mark.parametrize("seed", range(4))
def test_what_other_libraries_write_is_read_back(seed, tmp_path):
    rows, path = random_rows(seed), tmp_path / "file"
    graph = nx.MultiDiGraph() if seed % 2 else nx.MultiGraph()
    graph.add_nodes_from(NAMES)
    graph.add_weighted_edges_from(rows)
    for write in (nx.write_graphml, nx.write_gml, nx.write_pajek):
        write(graph, path)
        assert read(path.read_bytes()) == (set(NAMES), added(rows)), write
    other = igraph.Graph(len(NAMES), directed=seed % 2, vertex_attrs={"name": NAMES, "id": NAMES})
    other.add_edges([row[:2] for row in rows], {"weight": [row[2] for row in rows]})
    for write in (other.write_pajek, other.write_graphml, other.write_gml):
        write(str(path))
        assert read(path.read_bytes()) == (set(NAMES), added(rows)), write
        other.vs["id"] = range(len(NAMES))
    u, v, w = zip(*rows, strict=True)
    table = parquet(Weight=pa.array(w, pa.float32()), To=v, From=pa.array(u).dictionary_encode())
    assert read(table)[1] == added(rows)


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("layout", [np.array, sparse.coo_array])
def test_scipys_matrices_are_read_back(layout, symmetry):
    upper = np.triu(np.random.default_rng(1).integers(0, 4, (6, 6)) / 10, 1)
    expected = added((str(i + 1), str(j + 1), w) for (i, j), w in np.ndenumerate(upper))
    for matrix in [upper + upper.T] + [upper] * (symmetry == "general"):
        out = io.BytesIO()
        scipy.io.mmwrite(out, layout(matrix), symmetry=symmetry)
        assert read(out.getvalue()) == (set("123456"), expected)


DIALECTS = [
    (MTX + "coordinate integer general\n2 2 1\n2 1 9007199254740993", "12", [("12", 2**53 + 1)]),
    (MTX + "coordinate real general\n2 2 2\n2 1 1.5D+01\n1 2 .1", "12", [("12", "15.1")]),
    (MTX + "coordinate real symmetric\n2 2 2\n2 1 3\n1 2 3.0", "12", [("12", 3)]),
    (MTX[1:] + "coordinate pattern symmetric\n%\n\n3 3 1\n1 2\n", "123", [("12", 1)]),
    (
        '*Vertices 3\n1 "a"\n2 "a"\n*Arcs\n1 3 2\n3 1\n*Edges\n2 3 c Red',
        "123",
        [("13", 3), ("23", 1)],
    ),
    ('*Network x\n*vertices 3\n2 "é" 0.1 0.2\n*edgeslist\n1 2 03', "1é3", [("1é", 1), ("13", 1)]),
    ("% note\n*vertices 2\n*matrix\n0 0.1\n0.1 0", "12", [("12", "0.1")]),
    ('*vertices 2\n*Arcs :1 "likes"\n1 2 1,5 l "a b"', "12", [("12", 1.5)]),
    ("*vertices 3 1\n*matrix\n4 5", "123", [("12", 4), ("13", 5)]),
    (
        "*vertices 2\n0 a\n1 b\n*edges\n0 1 2 [1-3]\n*partition p\n*vertices 2\n1\n1",
        "ab",
        [("ab", 2)],
    ),
    (
        XML.format(
            KEY + '<graph><edge source="a" target="&#233;"/><node id="c"/>'
            '<edge source="é" target="a"><data key="w"> 0.1 </data></edge></graph>'
        ),
        "aéc",
        [("aé", "3.1")],
    ),
    (
        XML.format(
            '<key id="d" for="node" attr.name="weight"><default>9</default></key><graph>'
            '<node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>a<y:LabelModel> </y:LabelModel>'
            '</y:NodeLabel></y:ShapeNode></data><graph><node id="n0::n0"><data key="g">'
            "<y:NodeLabel>b</y:NodeLabel></data></node></graph></node>"
            '<edge source="n0" target="n0::n0"/></graph>'
        ),
        "ab",
        [("ab", 1)],
    ),
    (
        '<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml><graph><node id="0"><data key="label">x'
        '</data></node><edge source="0" target="1"><data key="weight">2</data></edge></graph>'
        "</graphml>",
        "01",
        [("01", 2)],
    ),
    (
        '# note\nCreator "x"\ngraph\n[ node [ id 1 label "&eacute;" comment "two\n] lines" ]\n'
        "node [ id 2 ] edge [ source 1 target 2 value 1e-3 graphics [ weight 9 ] ] # ]\n"
        "edge [ source 2 target 1 ] ]",
        "é2",
        [("é2", "1.001")],
    ),
]


@pytest.mark.parametrize(("text", "nodes", "edges"), DIALECTS)
def test_a_dialect_in_any_encoding_and_line_end(text, nodes, edges):
    expected = set(nodes), added((*pair, w) for pair, w in edges)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        told = {"encoding": encoding} if encoding == "cp1252" and "<graphml" in text else {}
        for end in ("\n", "\r\n", "\r"):
            assert read(text.replace("\n", end).encode(encoding), **told) == expected


def test_a_damaged_document_is_read_or_refused_but_never_crashes():
    rng, refused = random.Random(0), 0
    documents = [text.encode() for text, _, _ in DIALECTS] + [parquet(u=["a"], v=[1], w=[0.5])]
    for document in documents * 60:
        at = rng.randrange(len(document))
        noise = rng.choice([b"", b"\n", b'"', b"0", b"-", b"]", b"\xff", b"*", b" "])
        data = document[:at] + noise + document[at + rng.choice([0, 1, 3, 1000]) :]
        try:
            if recognise(data, "file"):
                read(data)
        except InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (MTX + "coordinate real general\n2000000000 2000000000 1\n1 2 1", "line 2.*limit"),
        (MTX + "array real general\n2000000000 2000000000\n1", "but 1 follow"),
        (MTX + "coordinate real general\n2 2 2\n1 2 1", "but 1 follow"),
        (MTX + "coordinate real general\n2 2 0\n1 2 1", "line 3: more"),
        (MTX + "coordinate real general\n2 3 0", "square"),
        (MTX + "coordinate real general\n2 2 1\n0 1 1", "line 3.*from 1 to 2"),
        (MTX + "coordinate real general\n2 2 1\n2 1 1,5", "line 3.*--decimal"),
        (MTX + "coordinate real general\n2 2 1\n2 1 -1", "line 3: negative"),
        (MTX + "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 2", "line 4.*differ"),
        (MTX + "coordinate complex general\n2 2 0", "complex"),
        ("*vertices 2000000000\n*edges\n1 2", "limit"),
        ("*vertices 2000000000\n*matrix\n1 2", "fewer"),
        ("*vertices 2\n*edges\n1 3", "line 3: vertex '3'"),
        ("*vertices 2\n*edges\n1 2 nan", "line 3.*nan"),
        ("*vertices 2\n*edges\n*vertices 2", "line 3: a second"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>', "entities"),
        ('<!DOCTYPE graphml SYSTEM "x"><graphml><node id="a&b;"/></graphml>', "undefined entity"),
        ('<?xml version="1.0"?><svg/>', "'svg', not GraphML"),
        (XML.format("<graph/><graph/>"), "line 3: a second graph"),
        (XML.format("<graph><hyperedge/></graph>"), "hyperedge"),
        (XML.format('<graph><edge source="a"/></graph>'), "line 3: node id is missing"),
        (XML.format("<graph>")[:-10], "malformed XML"),
        (XML.format("<a>" * 2000), "nested"),
        (XML.format("<!--" + "x" * 5_000_000), "4 MiB"),
        (GML.format("edge [ source 1 target 3 ]"), "line 2: node '3'"),
        (GML.format("edge [ source 1 target 2 weight 1 weight 2 ]"), "several"),
        (GML.format("edge [ source 1 target 2 weight [ a 1 ] ]"), "line 2: weight"),
        (GML.format("edge [ source 1 target 2 cosine 0.5 ]"), "--columns weight=cosine"),
        (parquet(u=[1], v=[2], cosine=[0.5]), "--columns weight=cosine"),
        ("*vertices 2\n*edges\n1 2 1,500", "line 3.*--decimal"),
        (XML.format("é").encode("cp1252"), "--encoding"),
        (GML.format("node [ id 1 ]"), "line 2: a second node"),
        (GML.format("edge [ source 1 target 2"), "ends before"),
        (parquet(u=[1.0, None], v=[2, 3]), "row 2: node id is missing"),
        (parquet(u=[2.0**53], v=[2]), "row 1: node id"),
        (parquet(u=[1], v=[2], w=[float("nan")]), "row 1.*nan"),
        (parquet(u=[[1]], v=[2]), "single values"),
        (parquet(x=[1], y=[2], z=[3]), "--columns"),
        (parquet(u=[1], v=[2])[:-9], "cannot read"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_refusal_names_cause_and_place(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    "text",
    ["graph tree 1", "graph [a] 1", "PAR1 PAR2 1", "*vertices b 1", "<a> <b>", "% a\n1 2", "", "#"],
)
@pytest.mark.parametrize("name", ["edges.txt", "edges.net", "edges.mtx"])
def test_an_edge_list_is_no_document(text, name):
    assert recognise(text.encode(), name) is None


def test_a_document_is_known_by_its_first_line_or_after_long_comments():
    assert recognise(b"*Network x\n", "-") == recognise(b"% x\n" * 1024, "a.net") == "pajek"
    assert recognise(b'Creator "x"\n', "-") == recognise(b"# x\n" * 1024, "a.gml") == "gml"
    assert recognise(b'Creator "x"\na b\n', "-") is None


def test_options_choose_the_weight_and_skip_bad_edges():
    text = GML.format("edge [ source 1 target 2 km 4 weight 2 ] edge [ source 1 target 9 ]")
    for columns, weight in [(None, 2), ("weight=km", 4), ("source,target", 1)]:
        assert read(text, columns=columns, skip_bad_rows=True)[1] == added([("a", "b", weight)])


def test_a_decimal_comma_leaves_typed_numbers_alone():
    for weight in (1.234, "1,234"):
        table = parquet(buyer=["a"], seller=["b"], weight=[weight], __index_level_0__=[5])
        assert read(table, decimal=",")[1] == added([("a", "b", 1.234)])


def test_xml_states_its_encoding_and_may_be_one_long_line():
    text = '<?xml version="1.0" encoding="Shift_JIS"?><graphml><graph>{}</graph></graphml>'
    edges = ('<edge source="李" target="b"/>' + " " * 2000) * 600
    assert read(text.format(edges).encode("shift_jis"))[1] == added([("李", "b", 600)])


def test_times_and_parquets_types():
    day = datetime(2024, 3, 1, tzinfo=UTC)
    seconds = int(day.timestamp())
    zoned = pa.array([day], pa.timestamp("ns", "Asia/Tokyo"))
    for stamps in (zoned, [date(2024, 3, 1)], [seconds], ["2024-03-01 00:00"]):
        data = parquet(time=stamps, u=[2**53 + 1], v=[7.0], w=[Decimal("0.10")])
        (rows,) = runs(data, times=True)
        found = rows.sources, rows.targets, rows.weights, rows.times
        assert found == ([str(2**53 + 1)], ["7"], [(1, 10)], [seconds * 10**6])
    *_, rows = runs(GML.format(f"edge [ source 1 target 2 time {seconds} ]"), times=True)
    assert rows.times == [seconds * 10**6]


@pytest.mark.parametrize("name", ["karate.mtx", "netscience.mtx", "netscience.net"])
def test_a_published_file_through_the_command(name, run, tmp_path):
    path = shared(f"data/formats/{name}")
    if name.endswith(".mtx"):
        matrix = sparse.tril(scipy.io.mmread(path))
        rows = zip(map(str, matrix.row + 1), map(str, matrix.col + 1), matrix.data, strict=True)
        size = matrix.shape[0]
    else:
        graph = igraph.Graph.Read_Pajek(str(path))
        rows = [(*graph.vs[edge.tuple]["name"], edge["weight"]) for edge in graph.es]
        size = graph.vcount()
    expected = added(rows)
    assert len(read(path.read_bytes())[0]) == size
    packed = gzip.compress(path.read_bytes())
    (tmp_path / "file.gz").write_bytes(packed)
    for source in (path, tmp_path / "file.gz", "-"):
        outcome = run("cluster", source, "--format", "levels", stdin=packed)
        assert outcome.code == 0, outcome.err
        assert added(row[:3] for row in list(csv.reader(io.StringIO(outcome.out)))[1:]) == expected


def test_pajek_is_recognised_behind_long_comments_under_any_name(tmp_path):
    path = tmp_path / "graph.txt"
    path.write_text("% a remark\n" * 2000 + '*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2 3\n')
    assert list(cluster(path).edges()) == [("a", "b", 3, 3)]
