"""What is read by column must equal what is read by row."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from infoflow import InputError
from infoflow.engine.model.graph import Graph
from infoflow.stream.events.numbers import exact
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.objects import read_object, tuples, values

IDS = [
    lambda rng: rng.randrange(40),
    lambda rng: rng.randrange(-5, 40),
    lambda rng: rng.randrange(40) << 50,
    lambda rng: str(rng.randrange(40)),
    lambda rng: (rng.randrange(40),),
]
WEIGHTS = [
    lambda rng: rng.randrange(4),
    lambda rng: rng.randrange(2**55),
    lambda rng: rng.randrange(400) / 100,
    lambda rng: rng.random() * 10.0 ** rng.randint(-9, 9),
    lambda rng: rng.choice([1, 0.1, np.int64(2), np.float64(0.3)]),
]
ODD_IDS = [None, 1.0, True, 2**70, "x" * 2000, "é" * 300, [], float("nan"), np.int64(3)]
ODD_WEIGHTS = [-1, -0.0, True, None, "1/3", 2**53 + 1, 10**400, 1e300, 5e-324, float("nan")]
ODD_WEIGHTS += [float("inf"), Decimal("0.5"), np.float32(0.1)]


def outcome(edges, caplog):
    caplog.clear()
    try:
        graph = collect(read_object(edges))
    except InputError as error:
        return str(error)
    columns = graph.u.tolist(), graph.v.tolist(), graph.weight.tolist()
    return repr(graph.names), columns, graph.unit, caplog.messages


def test_tuples_by_column_equal_tuples_by_row(monkeypatch, caplog):
    monkeypatch.setattr(tuples, "_RUN", 100)
    for seed in range(400):
        rng = random.Random(seed)
        name, weight, width = rng.choice(IDS), rng.choice(WEIGHTS), rng.choice([2, 3, 3, 3, 4])
        edges = [[name(rng), name(rng), weight(rng), 0][:width] for _ in range(270)]
        for edge in rng.sample(edges, rng.randrange(3)):
            at = rng.randrange(3)
            edge[at : at + 1] = [rng.choice(ODD_WEIGHTS if at == 2 else ODD_IDS)]
        monkeypatch.setattr(tuples, "_WORTHWHILE", 1)
        found = outcome(edges, caplog)
        monkeypatch.setattr(tuples, "_WORTHWHILE", 1000)
        assert found == outcome(edges, caplog), seed


@pytest.mark.parametrize("kind", ["i1", "u1", "i4", ">i8", "u8", "f8"])
def test_tables_equal_their_rows(monkeypatch, caplog, kind):
    monkeypatch.setattr(values, "_RUN", 16)
    array = np.random.default_rng(0).integers([30, 30, 4], size=(60, 3))
    expected = outcome(array.tolist(), caplog)
    assert outcome(array.astype(kind), caplog) == expected
    if kind[0] in "iu":
        frame = pd.DataFrame(array.astype(kind), columns=["source", "target", "weight"])
        for table in (frame, pa.table(frame), frame.to_records(index=False)):
            assert outcome(table, caplog) == expected


def test_unsigned_ids_do_not_wrap_around():
    array = np.array([[1, 2**64 - 1], [1, 2], [2, 3]], np.uint64)
    assert collect(read_object(array)).names == [1, 2**64 - 1, 2, 3]


def test_a_double_means_its_shortest_decimal():
    rng = np.random.default_rng(0)
    doubles = 10 ** rng.uniform(-40, 15.9, 5000)
    doubles = np.concatenate([doubles, doubles.round(3), [1e-40, 1e-5, 0.0001, 2.0**53 - 1]])
    codes, ratios = values.coded_weights(doubles, values.row)
    assert [ratios[code] for code in codes] == [exact(x, "weight") for x in doubles.tolist()]


@pytest.mark.parametrize("heaviest", [1, 9, 2**50])
@pytest.mark.parametrize("step", [1, 2**26])
@pytest.mark.parametrize("rows", [0, 1, 500])
def test_the_rows_of_a_pair_add_up(rows, step, heaviest):
    rng, expected = np.random.default_rng(0), Counter()
    u, v = rng.integers(20, size=(2, rows), dtype=np.int32) * step
    weight = rng.integers(1, heaviest + 1, rows)
    graph = Graph.from_rows(range(20 * step), u, v, weight, Fraction(1))
    for a, b, w in zip(u.tolist(), v.tolist(), weight.tolist(), strict=True):
        expected[min(a, b), max(a, b)] += w
    pairs = zip(graph.u.tolist(), graph.v.tolist(), strict=True)
    assert list(zip(pairs, graph.weight.tolist(), strict=True)) == sorted(expected.items())
