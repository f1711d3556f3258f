"""Random streams, written by the csv and json modules in random dialects, and read back."""

import bz2
import csv
import gzip
import io
import json
import lzma
import random
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from infoflow.stream.events.aging import Aging
from infoflow.stream.readers.common import decoding
from infoflow.stream.readers.reader import read_rows

WORDS = ["7", "007", "NA", "c#", "Zoë", "Jörg", "a/b", "9007199254740993", "O'Neil", "=A1", "nan"]
PHRASES = ["Ann Lee", "Roe, A.", 'Bo "B" Ek', "x;y", "p|q", "1,5"]
HEADERS = [
    ("source", "target", "weight", "time"),
    ("From", "To", "Count", "Date"),
    ("SRC", "DST", "VALUE", "TIMESTAMP"),
    ("node_1", "node_2", "Weight", "ts"),
]
DATES = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]


def stream(rng, names):
    """The last row proves the decimal mark, and the order of day and month."""
    rows = [
        (
            *rng.sample(names, 2),
            Decimal(rng.randrange(10 ** rng.randint(1, 7))).scaleb(-rng.randint(0, 3)),
            1_700_000_000 + rng.randrange(10**7),
        )
        for _ in range(rng.randint(0, 30))
    ]
    return [*rows, (*names[:2], Decimal("0.5"), 1_700_000_000)]


def delimited(rng):
    mark, headed = rng.choice(",;\t| "), rng.random() < 0.7
    rows = stream(rng, WORDS + PHRASES * (rng.random() < 0.7))
    style, swap = rng.choice(["f", ",f"]), rng.choice([{}, str.maketrans(".,", ",.")])
    date = rng.choice([None, *DATES])
    table = [
        [
            u,
            v,
            format(w, style).translate(swap),
            datetime.fromtimestamp(t, UTC).strftime(date) if date else t,
        ]
        for u, v, w, t in rows
    ]
    if headed:
        order = rng.sample(range(5), 5)
        table = [[*rng.choice(HEADERS), "Note"], *([*row, rng.choice(PHRASES)] for row in table)]
        table = [[row[at] for at in order] for row in table]
        table[:0] = [["Calls in March"], []] * (rng.random() < 0.3)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=mark, quoting=quoting, lineterminator="\n")
    for row in table:
        writer.writerow(row)
        text.write(rng.choice([""] * 20 + ["\n", "# a, b; c\n", mark * 3 + "\n"]))
    return rows, text.getvalue()


def json_lines(rng):
    rows, keys, lines = stream(rng, WORDS + PHRASES), rng.choice([None, *HEADERS]), []
    for u, v, w, t in rows:
        items = [json.dumps(u, ensure_ascii=False), json.dumps(v), str(w), str(t)]
        if keys:
            pairs = [f'"{key}": {item}' for key, item in zip(keys, items, strict=True)]
            lines.append(f"{{{', '.join(rng.sample(pairs, 4))}}}\n")
        else:
            lines.append(f"[{','.join(items)}]\n")
    return rows, "".join(lines)


def saved(rng, text):
    text = text.removesuffix(rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"]))
    return rng.choice([bytes] * 9 + [gzip.compress, bz2.compress, lzma.compress])(data)


def read(path):
    return [
        (u, v, Fraction(*w), t // 10**6)
        for rows in read_rows(path, Aging.WINDOW)
        for u, v, w, t in zip(rows.sources, rows.targets, rows.weights, rows.times, strict=True)
    ]


@pytest.mark.parametrize("write", [delimited, json_lines])
def test_any_dialect_is_read_back(tmp_path, write):
    for seed in range(250):
        rng = random.Random(seed)
        rows, text = write(rng)
        (tmp_path / "edges").write_bytes(saved(rng, text))
        assert read(tmp_path / "edges") == rows, seed


def test_where_reads_end_does_not_matter(tmp_path, monkeypatch):
    for seed in range(100):
        rng = random.Random(seed)
        rows, mark = stream(rng, WORDS), rng.choice(",;\t ")
        table = [HEADERS[0], *((u, v, f"{w:.4f}", str(t)) for u, v, w, t in rows)]
        (tmp_path / "edges").write_bytes(saved(rng, "".join(mark.join(r) + "\n" for r in table)))
        monkeypatch.setattr(decoding, "CHUNK", rng.randint(1, 99))
        assert read(tmp_path / "edges") == rows, seed
