"""Columns mean what the equivalent list does, to an engine and to a server."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from infoflow import Client, Engine, InputError, Update
from infoflow.stream.events.columns import Column
from infoflow.stream.events.numbers import parse_time
from infoflow.stream.events.tables import Table, microseconds
from infoflow.stream.events.updates import Encoder
from tests.service.hosted import hosted

FORMS = {
    "lists": dict,
    "arrays": lambda columns: {name: np.array(cells) for name, cells in columns.items()},
    "frame": pd.DataFrame,
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "arrow": lambda columns: pa.concat_tables([(t := pa.table(columns))[:3], t[3:]]),
    "dictionaries": lambda columns: pa.record_batch(
        {name: pa.array(cells).dictionary_encode() for name, cells in columns.items()}
    ),
}


def outcome(live, updates):
    try:
        changes = live.apply(updates)
    except InputError as error:
        return error.index, error.cause
    return changes.to_dict(), changes.late, changes.self_loops


def listed(columns):
    rows = zip(*columns.values(), strict=True)
    return [Update(**dict(zip(columns, row, strict=True))) for row in rows]


def tables(rng, windowed):
    for turn in range(40):
        size, names = rng.randint(3, 40), rng.choice([range(12), "abcdefghé"])
        columns = {"u": rng.choices(names, k=size), "v": rng.choices(names, k=size)}
        weights, bad = rng.choice([([1, 2, 7], -90), ([0.1, 2.5, 1.0000005], 1e-9), (["7/2"], "x")])
        if rng.random() < 0.8:
            columns["w"] = rng.choices(weights, k=size)
            if rng.random() < 0.3:
                columns["w"][rng.randrange(size)] = bad
        if rng.random() < (0.1 if windowed else 0.5):
            columns["op"] = rng.choices(
                ["add", "set", "remove", "remove_node"], [9, 3, 2, 1], k=size
            )
        if windowed:
            columns["t"] = [turn + rng.randint(-24, 8) / 4 for _ in range(size)]
        yield columns


@pytest.fixture
def row_by_row(monkeypatch):
    """Note each table that was read the slow way."""
    seen, updates = [], Table.updates
    monkeypatch.setattr(Table, "updates", lambda table: seen.append(table) or updates(table))
    return seen


@pytest.mark.parametrize("window", [None, 5])
@pytest.mark.parametrize("form", FORMS)
def test_an_engine_takes_columns_as_it_takes_rows(form, window, row_by_row):
    ours, theirs = Engine(window), Engine(window)
    for columns in tables(random.Random(form), window):
        row_by_row.clear()
        version = ours.version
        assert outcome(ours, FORMS[form](columns)) == outcome(theirs, listed(columns))
        assert not row_by_row or ours.version == version
    assert 10 < ours.version < 40


@pytest.mark.parametrize("window", [None, 5])
def test_a_client_takes_columns_as_it_takes_rows(tmp_path, window, row_by_row):
    with (
        hosted(tmp_path / "a", window=window, clock="event") as a,
        hosted(tmp_path / "b", window=window, clock="event") as b,
        Client(str(a.base_url)) as ours,
        Client(str(b.base_url)) as theirs,
    ):
        for columns, form in zip(tables(random.Random(1), window), [*FORMS] * 5, strict=True):
            row_by_row.clear()
            found = outcome(ours, FORMS[form](columns))
            assert found == outcome(theirs, listed(columns))
            assert not row_by_row or len(found) == 2
        last = {"u": ["y"], "v": ["z"], "w": np.float32([0.1]), "t": np.array([99], "M8[s]")}
        assert ours.send(last) == theirs.version + 1
        assert ours.weight("y", "z") == Fraction(1, 10)


@pytest.mark.parametrize("type", [np.float64, np.float32, np.float16])
@pytest.mark.parametrize("resolution", ["1e-6", "1", "1e-12", "1/3", "10"])
def test_floats_round_as_their_shortest_decimals(type, resolution):
    rng, unit = np.random.default_rng(1), Fraction(resolution)
    ties = (rng.integers(1, 10 ** rng.integers(1, 15, 1500)) + 0.5) * float(unit)
    drawn = np.concatenate([ties, np.nextafter(ties, 0), -ties, 10 ** rng.uniform(-6, 12, 1500)])
    floats = drawn[np.abs(drawn) < np.finfo(type).max].astype(type)
    expected = np.array([round(Fraction(str(x)) / unit) for x in floats], object)
    fits = (expected != 0) & (np.abs(expected) < 2**62)
    encoder, floats, expected = Encoder(unit, None), floats[fits], expected[fits].tolist()
    assert encoder.all_units(Column(floats))[0].tolist() == expected
    if type is np.float64:
        assert list(map(encoder.units, floats.tolist())) == expected


def test_times_round_as_single_ones_do():
    seconds = 1.7e9 + np.random.default_rng(1).random(2000)
    expected = [round(Fraction(str(t)) * 10**6) for t in seconds]
    assert microseconds(Column(seconds), parse_time).tolist() == expected
    moments = pd.to_datetime([-1500, 1999, 10**18], unit="ns", utc=True).tz_convert("Etc/GMT-2")
    frame = pd.DataFrame({"source": [1, 2, 3], "target": 0, "timestamp": moments})
    for table in frame, pa.table(frame):
        engine = Engine(window=10**9)
        engine.apply(table)
        assert (engine.weight(1, 0), engine.weight(2, 0)) == (0, 1)
        assert (2, None) in engine.advance(Decimal("1000000000.000001")).moved


def test_what_was_read_row_by_row_keeps_its_meaning():
    rows = np.random.default_rng(1).integers(1, 20, (50, 3))
    named = np.rec.fromarrays(rows.T, names="w,v,u")
    square = rows[:3]
    for updates in (
        rows,
        rows[:, :2],
        rows / 2,
        rows.astype(str),
        named,
        square,
        tuple(square),
    ):
        assert outcome(Engine(), updates) == outcome(Engine(), [tuple(row) for row in updates])
    assert outcome(Engine(), rows.tolist()) == outcome(Engine(), list(map(tuple, rows.tolist())))
    assert Engine().send({}) == 1


@pytest.mark.parametrize(
    ("updates", "message"),
    [
        ({"u": [1, 2], "v": [3]}, "differ in length"),
        ({"u": [1], "x": [3]}, "cannot tell"),
        ({"u": [1], "v": [3], "km": [2.5]}, "'km'"),
        ({"u": np.ones((2, 2)), "v": [1, 2]}, "one dimension"),
        ({"u": [1, [2]], "v": [3, 4]}, "update 1: .* not hashable"),
        ({"u": np.array([1, np.nan]), "v": [3, 4]}, "update 1: node id is missing"),
        ({"u": [1, 2], "v": np.ma.array([3, 4], mask=[0, 1])}, "update 1: node id is missing"),
        (pd.DataFrame({"u": ["a", None], "v": "b"}), "update 1: node id is missing"),
        (pa.table({"u": [1, 2], "v": [3, 4], "w": [1, None]}), "update 1: weight None"),
        ({"u": [1, 2], "v": [3, 4], "w": [1, True]}, "update 1: weight True"),
        ({"u": [1, 2], "v": [3, 4], "w": np.array([1, 2**63], "u8")}, "update 1: .* overflow"),
        ({"u": [1, 2], "v": [3, 4], "w": [1, np.inf], "op": ["x", "add"]}, "update 0: op 'x'"),
        ({"u": [1], "v": [3], "t": np.array(["NaT"], "M8[s]")}, "update 0: time is missing"),
        ([(1, 2, 1.0)] * 40 + [(1, 2, 1e-9)], "update 40: .* round to 0"),
    ],
)
def test_bad_columns_are_named_and_change_nothing(updates, message):
    engine = Engine()
    with pytest.raises(InputError, match=message):
        engine.apply(updates)
    assert engine.version == 0


def test_cells_that_an_op_ignores_may_be_missing(row_by_row):
    engine = Engine()
    engine.apply({"u": [1, 2, 3], "v": [2, 3, 4], "w": 2})
    columns = {"u": [1, 3], "v": [None, 4], "w": [None, 5], "op": ["remove_node", "set"]}
    engine.apply(pa.table(columns))
    assert [edge[:3] for edge in engine.hierarchy().edges()] == [(2, 3, 2), (3, 4, 5)]
    assert not row_by_row
