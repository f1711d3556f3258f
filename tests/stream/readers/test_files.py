"""Line-based files: each is read rightly, or stopped with the option that reads it."""

import bz2
import csv
import gzip
import io
import lzma
import os
import tracemalloc
import zipfile
from fractions import Fraction

import pytest

import infoflow
from infoflow import InputError
from infoflow.stream.events.aging import Aging
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.reader import read_rows
from tests.support import shared, shared_entries

MARCH = 1709251200  # the first, in 2024
PLAIN = "007 c# 2.5\né NA 1\n"


def listed(runs):
    return [
        (u, v, Fraction(*w), *([] if rows.times is None else [Fraction(rows.times[i], 10**6)]))
        for rows in runs
        for i, (u, v, w) in enumerate(zip(rows.sources, rows.targets, rows.weights, strict=True))
    ]


@pytest.fixture
def read(tmp_path):
    def read(data, times=False, **options):
        path = tmp_path / "edges"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return listed(read_rows(path, Aging.of(times, None), options=ReadOptions(**options)))

    return read


def zipped(*names):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), PLAIN)
    return data.getvalue()


def short(value):
    return ascii(value)[:40]


@pytest.mark.parametrize(
    "data",
    [
        "007 c# 2.5\né NA\n",
        "% note\n\n007\tc#\t2.5\t9\r\n# note\né   NA",
        '\ufeffSource,Target,Weight\r007, c#, 2.5\r"é" ,NA,\r',
        "007\t\tc#\t2.5\né\t\tNA\t1\n",
        "007 c# 2.5 # strong\né NA 1\n\x1a",
        "007 c# {'weight': 2.5, 'kind': 'x'}\né NA {}\n",
        "sep=|\n007|c#|2,5\né|NA|1\n",
        '"from" "to" "weight"\n"1" "007" "c#" 2.5\n"2" "é" "NA" 1\n',
        ",source,target,weight\n0,007,c#,2.5\n1,é,NA,1\nTotal,,,3.5\n",
        "Caller name,Friend,Weight (kg)\n007,c#,2.5\né,NA,1\n",
        "# weight src dst\n2.5 007 c#\n1 é NA\n",
        'to,from,w,note\nc#,007,2.5,"two\n\n# lines"\n\ufeffto,from,w,note\nNA,é,1,\n',
        "Calls in March\nBy:,me\n\nnode_1,node_2,count\n007,c#,2.5\né,NA,1\n",
        '{"u": "007", "v": "c#", "w": 2.5}\n{"v": "NA", "u": "é"}\n',
        '[\n["007", "c#", 25e-1],\n["\\u00e9", "NA"]\n]\n',
        *(PLAIN.encode(name) for name in ("cp1252", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        gzip.compress(PLAIN.encode("utf-16"), mtime=0),
        bz2.compress(PLAIN.encode()),
        lzma.compress(PLAIN.encode()),
        zipped("data/", "data/edges.txt", "__MACOSX/._edges.txt"),
    ],
    ids=short,
)
def test_layouts_give_the_same_rows(read, data):
    assert read(data) == [("007", "c#", 2.5), ("é", "NA", 1)]


def test_zstd(read):
    data = pytest.importorskip("pyarrow").compress(PLAIN.encode(), "zstd", asbytes=True)
    assert read(data) == read(PLAIN)
    with pytest.raises(InputError, match="cannot read"):
        read(data[:-3])


@pytest.mark.parametrize(
    ("data", "rows"),
    [
        ("v1 v2\nv2 v3\n", [("v1", "v2", 1), ("v2", "v3", 1)]),
        ("node1,node2\nnode3,node4\n", [("node1", "node2", 1), ("node3", "node4", 1)]),
        ("h i\ni j\n", [("h", "i", 1), ("i", "j", 1)]),
        ("Person,Friend\nann,bo\n", [("ann", "bo", 1)]),
        ("Roe, A.\tNew York\t2\n", [("Roe, A.", "New York", 2)]),
        ("#a #b 2\n#b #c 3\n", [("#a", "#b", 2), ("#b", "#c", 3)]),
        ("source,target\n#a,#b\n# note\nc,#a\n", [("#a", "#b", 1), ("c", "#a", 1)]),
        ("#a,7,2\n", [("#a", "7", 2)]),
        ("from,to\n#a,7\n", [("#a", "7", 1)]),
        ("Total,Shell,2\n", [("Total", "Shell", 2)]),
        ("1,2,3\n2,3,4\nTotal,5,7\n", [("1", "2", 3), ("2", "3", 4)]),
        ("% bip unweighted\n1 1\n", [("left:1", "right:1", 1)]),
        ("a;b;1.234\nb;c;0,5\n", [("a", "b", 1234), ("b", "c", 0.5)]),
        ('a,b,"1,234"\nb,c,0.5\n', [("a", "b", 1234), ("b", "c", 0.5)]),
        ("a;b;1\u00a0234,5\n", [("a", "b", 1234.5)]),
        ("a b 1.125\n", [("a", "b", 1.125)]),
        ("source target weight\na b 1700000060\n", [("a", "b", 1700000060)]),
        ("[9007199254740993, 7, 0.1]\n", [("9007199254740993", "7", Fraction(1, 10))]),
        ("[a] [b] 2\n", [("[a]", "[b]", 2)]),
        ("", []),
    ],
    ids=short,
)
def test_lookalikes_are_told_apart(read, data, rows):
    assert read(data) == rows


@pytest.mark.parametrize(
    ("data", "option", "told", "row"),
    [
        ("a b 1700000060\n", "--columns", {"columns": "source,target,time"}, ("a", "b", 1)),
        ("a b knows\n", "--columns", {"columns": ["source", "target"]}, ("a", "b", 1)),
        ("from,to,calls\na,b,3\n", "--columns", {"columns": "weight=calls"}, ("a", "b", 3)),
        ("p,q,r\na,b,3\n", "--columns", {"columns": "source=q,target=p"}, ("b", "a", 1)),
        ("p,q,r\na,b,3\n", "--columns", {"columns": "source,target,weight"}, ("a", "b", 3)),
        ("from,to,count,value\na,b,3,4\n", "--columns", {"columns": {"weight": 4}}, ("a", "b", 4)),
        ('{"u":1,"v":2,"d":{"n":3}}', "--columns", {"columns": "weight=d.n"}, ("1", "2", 3)),
        ("u,v\na,b\n", "--header", {"header": True}, ("a", "b", 1)),
        ("u,v\na,b\n", "--no-header", {"header": False}, ("u", "v", 1)),
        ("4 3\n1 2 5\n2 3 1\n3 4 1\n", "--header", {"header": True}, ("1", "2", 5)),
        ("a b 1,5\n", "--delimiter", {"delimiter": "space"}, ("a", "b", 1.5)),
        ("New York\t7\n", "--delimiter", {"delimiter": "tab"}, ("New York", "7", 1)),
        ("a;b;1.250\n", "--decimal", {"decimal": ","}, ("a", "b", 1250)),
        ("a\tb\t1,250\n", "--decimal", {"decimal": "."}, ("a", "b", 1250)),
        ("#a,b,2\nb,c,1\n", "--no-comments", {"comments": False}, ("#a", "b", 2)),
        ("#a,b,2\nb,c,1\n", "--comments", {"comments": True}, ("b", "c", 1)),
        ("Юля b\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, ("Юля", "b", 1)),
        ("Wałek b\n".encode("cp1250"), "--encoding", {"encoding": "cp1250"}, ("Wałek", "b", 1)),
    ],
    ids=short,
)
def test_a_guess_stops_and_names_the_option_that_settles_it(read, data, option, told, row):
    with pytest.raises(InputError, match=option):
        read(data)
    with pytest.raises(InputError, match=option):
        read(data, skip_bad_rows=True)
    assert read(data, **told)[0] == row


@pytest.mark.parametrize(
    ("text", "told", "after"),
    [
        ("2024-03-01T01:00:00.5+01:00", {}, 0.5),
        ("2024/3/1 12:30 AM", {}, 1800),
        ("Fri, 01 Mar 2024 00:00:07 GMT", {}, 7),
        ("March 2, 2024", {}, 86400),
        ("01.03.2024 13:00", {}, 46800),
        ("3/13/2024", {}, 12 * 86400),
        ("01/03/2024", {"day_first": True}, 0),
        ("3/1/24 1:00 PM", {"day_first": False}, 46800),
        (f"{MARCH}500", {"time_unit": "ms"}, 0.5),
        ("45352.375", {"time_unit": "excel"}, 32400),
        ("20240302", {"time_unit": "ymd"}, 86400),
    ],
)
def test_times(read, text, told, after):
    data = f"source\ttarget\twhen\na\tb\t{text}\n"
    assert read(data, True, **told) == [("a", "b", 1, MARCH + after)]
    if told:
        with pytest.raises(InputError, match=r"line 2: .*--(day-first|time-unit)"):
            read(data, True)


def test_a_date_and_a_time_of_day_make_one_time(read):
    assert read("Date,Time,From,To\n2024-03-01,0:01,a,b\n", True) == [("a", "b", 1, MARCH + 60)]


def test_times_since_any_start_are_not_taken_for_weights(read):
    with pytest.raises(InputError, match="column 3 looks like timestamps"):
        read("".join(f"{i % 3} {i % 5} {i * i}\n" for i in range(40)))


def test_a_code_page_may_show_late_but_not_mix(read):
    start = b"a b\n" * 70_000
    assert read(start + b"\xe9 c\n")[-1] == ("é", "c", 1)
    with pytest.raises(InputError, match="line 70002: only part of the input is UTF-8"):
        read("é b\n".encode() + start + b"\xe9 c\n")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a b\n" * 70_000 + "a b x\n", "line 70001: weight 'x'"),
        ("a " + "b" * 2**20, "line 1: over the limit of 1 MiB"),
        ("a," + "b" * 1025, "line 1: .*1,024 bytes"),
        ("a b " + "1" * 101, "line 1: .*100 characters"),
        (gzip.compress(b"a b\n" * 99, mtime=0)[:-9], "cannot read"),
        (lzma.compress(b"a b\n" * 99)[:-20], "cannot read"),
        ('a,b,1\na,"b,1\n', "line 2: malformed CSV"),
        ('x,y,1\n"a,b,1\nc",d,1\ny,z,1\nx,z,1\n', "line 2: malformed CSV"),
        ("source,target,weight\nRoe, A.,b,1\n", "line 2: expected at most 3 fields"),
        ('a,"b,1\nb,c,1\nc,d,1\n', "line 1: malformed CSV"),
        ("a,b,1\nb,c,1,250\nc,d,7\n", "line 2: expected at most 3 fields"),
        ("a;b;1,5\nb;c;2.5\n", "line 2: .*decimal mark"),
        ("a b 1\nb c x\nc\n", "line 2: weight 'x'"),
        ('{"u": 1, "v": 2}\n{"u": 1.5, "v": 2}\n', "line 2: the source"),
        ('{"u": 1, "v": 2, "op": "remove"}\n', "line 1: op 'remove'"),
        ('{"u": 1, "v": 2, "w": NaN}\n', "line 1: .*finite"),
        ('{\n"nodes": []}', "one edge a line"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "save the sheet as CSV"),
        (zipped("a", "b"), "holds 2 files"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
    ],
    ids=short,
)
def test_what_cannot_be_read_rightly_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(("start", "filler"), [(b"a b\n", b"x"), (b'a,b\n"', b"c,d\n")])
def test_a_bomb_is_refused_in_bounded_memory(read, start, filler):
    data = gzip.compress(start) + gzip.compress(filler * 2**20) * 500
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"line 2: .*limit of 1 MiB"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (b"a b 2\r", b"\nc d 3"),
        (b"from,to,w\na,b,2\nc,", b"d,3"),
        (b'["a","b",2]\n', b'["c","d",3]'),
    ],
)
def test_a_live_pipe_yields_what_has_arrived(monkeypatch, first, second):
    out, into = os.pipe()
    with open(out) as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        runs = read_rows("-", live=True)
        os.write(into, first)
        assert listed([next(runs)]) == [("a", "b", 2)]
        os.write(into, second)
        os.close(into)
        assert listed(runs) == [("c", "d", 3)]


def test_the_notice_accounts_for_every_row(run):
    text = "Calls\n# note\nFrom;To;Count\na;b;1,5\n\nb;c;x\nb;c;-1\nc;d;\nTotal;;9\n"
    assert run("cluster", "-", "--skip-bad-rows", stdin=text).err.splitlines()[0] == (
        "infoflow: read 2 rows (separated by semicolons; a header; columns source=From,target=To,"
        "weight=Count; decimal comma); took 1 for 1 without a weight; skipped 1 title (line 1), "
        "1 comment, 1 empty, 1 total (line 9), 1 with a bad weight (line 6), "
        "1 with a negative weight (line 7)"
    )


@pytest.mark.parametrize(
    ("command", "flags", "weight"), [("cluster", [], 4), ("replay", ["--replayed"], 3)]
)
def test_skipped_subtractions_and_their_check(run, tmp_path, command, flags, weight):
    path = tmp_path / "edges"
    path.write_text("a b 3\na b -5\nb a -1\nc d -1\na b 1\n")
    code, out, err = run(command, path, "--skip-bad-rows", "--format", "json")
    assert (code, f'"exact": "{weight}"' in out) == (0, True)
    assert "first at line 2" in err
    assert run("verify", path, "-", "--skip-bad-rows", *flags, stdin=out).code == 0


def test_verify_honours_declared_nodes(run, tmp_path):
    path = tmp_path / "graph.net"
    path.write_text("*Vertices 3\n*Edges\n1 2 5\n")
    result = run("cluster", path, "--format", "json").out
    assert "on 3 nodes" in run("verify", path, "-", stdin=result).out


def test_python_takes_the_options_as_keywords(tmp_path):
    path = tmp_path / "edges"
    path.write_text("1.250:a:b\n")
    told = {"columns": "weight,source,target", "delimiter": ":", "decimal": ","}
    assert infoflow.cluster(path, **told).level("a", "b") == 1250
    with pytest.raises(InputError, match="only to a file"):
        infoflow.cluster([(1, 2)], header=True)


@pytest.mark.parametrize(
    "case",
    [*shared_entries("cases/inputs.json"), *shared_entries("cases/formats.json")],
    ids=lambda c: c and c["name"],
)
def test_stated_cases(run, tmp_path, case):
    path = tmp_path / case["name"]
    path.write_bytes(case["text"].encode(case["encoding"]))
    code, out, err = run(case["command"], path, *case["args"], "--format", "levels")
    if "refused" in case:
        assert code == 2
        assert all(word in err for word in case["refused"])
    else:
        found = {(frozenset(row[:2]), row[3]) for row in list(csv.reader(io.StringIO(out)))[1:]}
        assert (code, found) == (0, {(frozenset(row[:2]), row[2]) for row in case["levels"]})


@pytest.mark.parametrize(
    ("name", "titles", "columns"),
    [
        ("snap-epinions.txt", 4, (0, 1, None, None)),
        ("konect-ucsocial.txt", 2, (0, 1, 2, 3)),
        ("gephi-asoiaf-book1.csv", 1, (0, 1, 3, None)),
        ("gephi-marsden-quoted.csv", 1, (0, 1, 4, None)),
        ("quoted-names-crisis.csv", 1, (0, 1, 2, None)),
        ("sociopatterns-tij-highschool2012.dat", 0, (1, 2, None, 0)),
        ("sociopatterns-hospital.dat", 0, (1, 2, None, 0)),
        ("snap-bitcoinotc.csv", 0, (0, 1, 2, 3)),
    ],
)
def test_published_samples(name, titles, columns):
    path, (u, v, w, t) = shared(f"data/formats/{name}"), columns
    lines = path.read_text("utf-8").splitlines()[titles:]
    table = csv.reader(lines) if name.endswith(".csv") else map(str.split, lines)
    rows = [(r[u], r[v], int(r[w]) if w else 1, *([] if t is None else [int(r[t])])) for r in table]
    options = ReadOptions(skip_bad_rows="bitcoin" in name)
    assert listed(read_rows(path, Aging.of(t is not None, None), options=options)) == [
        r for r in rows if r[2] >= 0
    ]
