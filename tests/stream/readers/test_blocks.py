"""A block that is cut at once must give what its lines give one by one, errors and notices too."""

import logging
import random

import pytest

from infoflow import InputError
from infoflow.stream.events.aging import Aging
from infoflow.stream.readers.common import decoding
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.files import jsonlines, shapes, table
from infoflow.stream.readers.reader import read_rows

NAMES = ["a", "7", '"b"', '"Zoë"', '"c,d;e|f"', '"g ""h"""', '" i "', '"""j"']
ODD_FIELDS = ["", '""', '"', '"a"b', 'a"b', ' "a"', '"a" ', '  "a"', '"a\nb"', "a\xa0", '"#"', "#"]
ODD_FIELDS += ['"Total"', '"source"', '"a\tb"', f'"{"x" * 1100}"', "-1", '"1,5"', "{}", '"a" "b"']
TEXTS = ['"a"', '"Zoë"', r'"Zo\u00EB"', r'"\ud83d\ude00"', r'"b\"\\"', '" c "', '"d: 1, {"']
ODD_VALUES = ['""', "null", "true", "-0", "01", "1.0", "1.50", "1e2", "1.", "NaN", "[1]", "{}"]
ODD_VALUES += [r'"\ud800"', r'"\x"', '"\t"', '" 2 "', "\u0663", '"set"', "-1", f'"{"x" * 1100}"']
ODD_VALUES += [r'"\ud83d\Ude00"', "9" * 5000]
FORMS = [
    '{"u": U, "v": V, "w": W, "t": 5}',
    '{"target":V,"source":U,"time":"2024-03-01","note":[X,X]}',
    ' {"op": O, "from": U, "to": V, "data": {"n": X}, "weight": "2", "t": W},',
    '{"u": X, "u": U, "v": V, "t": W}',
    "[U, V, W, 5]",
]


def quoted(rng):
    mark = rng.choice([",", ", ", ";", "\t", "|", " "])
    rows = [[*rng.sample(NAMES, 2), rng.choice(["1", '"2.5"']), "5"] for _ in range(120)]
    for row in rng.sample(rows[20:], rng.randrange(4)):
        row[rng.randrange(4)] = rng.choice(ODD_FIELDS)
    header = ['"source"', '"target"', '"weight"', '"time"']
    rows.insert(rng.randrange(len(rows)), rng.choice([header, [], ["a"], ['# "b"']]))
    return "".join(mark.join(row) + "\n" for row in [header, *rows])


def json_lines(rng):
    usual, ids = rng.choice(FORMS), rng.choice([TEXTS, ["0", "12", "-3"]])
    values = {"U": ids, "V": ids, "W": ["1", "2.50", "1E2"], "X": [*TEXTS, "null"], "O": ['"add"']}
    lines = [
        "".join(rng.choice(values.get(letter, [letter])) for letter in usual) for _ in range(120)
    ]
    for at in rng.sample(range(20, 120), rng.randrange(5)):
        odd = values | {rng.choice("UVWXO"): ODD_VALUES}
        form = rng.choice([usual] * 20 + FORMS + ["", "// a", "]", usual * 2, usual[:-2]])
        lines[at] = "".join(rng.choice(odd.get(letter, [letter])) for letter in form)
    return "\n".join(lines)


def outcome(path, seed, caplog):
    caplog.clear()
    found = []
    try:
        for rows in read_rows(
            path, Aging.of(seed % 2, None), options=ReadOptions(skip_bad_rows=seed % 3 > 0)
        ):
            found.append((rows.sources, rows.targets, rows.weights, rows.times))
            found.append(list(rows.places.numbers))
    except InputError as error:
        found.append(str(error))
    return found, caplog.messages


@pytest.mark.parametrize(
    ("write", "owner", "step"), [(quoted, table, "unquoted"), (json_lines, shapes.Shape, "cut")]
)
def test_at_once_equals_line_by_line(tmp_path, monkeypatch, caplog, write, owner, step):
    caplog.set_level(logging.INFO, "infoflow")
    monkeypatch.setattr(decoding, "CHUNK", 500)
    monkeypatch.setattr(jsonlines, "_WORTHWHILE", 2)
    results, real, path = [], getattr(owner, step), tmp_path / "edges"
    monkeypatch.setattr(owner, step, lambda *given: results.append(real(*given)) or results[-1])
    for seed in range(400):
        path.write_text(write(random.Random(seed)), "utf-8")
        found = outcome(path, seed, caplog)
        with monkeypatch.context() as slow:
            slow.setattr(table, "unquoted", lambda *_: None)
            slow.setattr(jsonlines, "shape_of", lambda *_: None)
            assert found == outcome(path, seed, caplog), seed
    assert sum(map(bool, results)) > 1000
