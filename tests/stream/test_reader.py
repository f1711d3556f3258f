import gzip

import pytest

from infoflow import InputError
from infoflow.stream.reader import read_rows


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "edges"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return [
            (u, v, n / d)
            for rows in read_rows(path)
            for u, v, (n, d) in zip(rows.sources, rows.targets, rows.weights, strict=True)
        ]

    return read


@pytest.mark.parametrize(
    "data",
    [
        "007 c# 2.5\né NA\n",
        "% note\n\n007\tc#\t2.5\t9\r\n# note\né   NA",
        '\ufeffSource,Target,Weight\r007, c#, 2.5\r"é",NA,\r',
        gzip.compress("007 c# 2.5\né NA\n".encode(), mtime=0),
    ],
)
def test_layouts_give_the_same_rows(read, data):
    assert read(data) == [("007", "c#", 2.5), ("é", "NA", 1)]


def test_quoted_ids_keep_their_commas(read):
    assert read('"Roe, A.", "Doe, B.",2\n') == [("Roe, A.", "Doe, B.", 2)]


def test_gzip_on_standard_input(run):
    out = run("cluster", "-", "--format", "levels", stdin=gzip.compress(b"a b 3\n")).out
    assert out.splitlines()[1:] == ["a,b,3,3"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        pytest.param("a b\n" * 40_000 + "a b x\n", "line 40001: weight 'x'", id="late-line"),
        pytest.param("a " + "b" * 2**20, "line 1: over the limit of 1 MiB", id="long-line"),
        pytest.param("a," + "b" * 200_000, "line 1: .*limit", id="long-field"),
        pytest.param("a " + "b" * 1025, "line 1: .*1,024 bytes", id="long-id"),
        (b"a b\n\xe9 c\n", "line 2: not UTF-8"),
        ("a b".encode("utf-16-le"), "line 1: not UTF-8"),
        (gzip.compress(b"a b\n" * 99, mtime=0)[:-9], "cannot read"),
        ('a,"b,1\n', "line 1: malformed CSV"),
        ("1 2 1700000000\n2 3 1700000060\n", "column 3 looks like timestamps"),
        ("1353303380 1170 1644\n", "column 1 looks like timestamps"),
        ("%%MatrixMarket matrix\n3 3 1\n2 1\n", "Matrix Market"),
        ("from,to\na,b\n", "line 1: the only header"),
        ("a;b;1,5\n", "more than one separator"),
        ("a b 1,5\n", "more than one separator"),
        ("Roe, A.\tb\n", "more than one separator"),
        ("New York\t7\n", "both tabs and spaces"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_a_header_vouches_for_weights_that_look_like_times(read):
    assert read("source target weight\na b 1700000060\n") == [("a", "b", 1700000060)]
