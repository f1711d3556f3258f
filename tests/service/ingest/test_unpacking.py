"""Bodies with columns: their packed forms, their limits and their faults."""

import json
from base64 import b64encode
from fractions import Fraction

import msgpack
import numpy as np
import pytest

from infoflow import InputError
from infoflow.service.ingest.decoding import Decoder
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.parsing import Json, MessagePack
from infoflow.stream.durable.ledger import UNSTAMPED, Settings
from tests.stream.durable.entries import spelled


def packed(type, numbers, **more):
    return {"type": type, "data": np.array(numbers, type).tobytes(), **more}


@pytest.fixture(params=[Json, MessagePack])
def decode(request):
    def decode(window=None, **body):
        data = msgpack.packb(body)
        if request.param is Json:
            data = json.dumps(body, default=lambda data: b64encode(data).decode()).encode()
        settings = Settings(window, Fraction(1, 10**6), "wall")
        return spelled(Decoder(request.param(), settings, Limits(updates=3)).decode(data).batch)

    return decode


def test_packed_columns_mean_what_lists_do(decode):
    lists = {"u": ["a,,,", 7], "v": [7, 8], "w": [0.1, 2.5], "t": [None, 1.5]}
    columns = {
        "u": packed("int32", [2, 0], values=[7, None, "a,,,"]),
        "v": packed("int64", [7, 8]),
        "w": packed("float32", [0.1, 2.5]),
        "t": packed("datetime64[us]", ["NaT", 1_500_000]),
    }
    expected = [(0, "a,,,", "7", 100_000, UNSTAMPED), (0, "7", "8", 2_500_000, 1_500_000)]
    assert decode(5, columns=columns) == decode(5, columns=lists) == expected


def test_long_decimals_stay_exact():
    body = b'{"columns": {"u": [1, 1], "v": [2, 2], "w": [1.5, 1.00000050000000000001]}}'
    batch = Decoder(Json(), Settings(None, Fraction(1, 10**6), "wall"), Limits()).decode(body).batch
    assert [row[3] for row in spelled(batch)] == [1_500_000, 1_000_001]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"v": [1]}, "differ in length"),
        ({"v": [1, 2.5]}, "update 1: column v: expected"),
        ({"v": [1, [2]]}, "update 1: column v: expected"),
        ({"v": ["a", None]}, "update 1: node id v is missing"),
        ({"v": ["a", "b" * 1025]}, "update 1: .* over the limit"),
        ({"v": 5}, "column v: expected"),
        ({"v": packed("float64", [1, 2])}, "update 0: .* neither text nor an integer"),
        ({"v": packed("int32", [0, 1], values=["a"])}, "update 1: .* no value at the place 1"),
        ({"v": packed("int32", [0, -1], values=["a"])}, "update 1: .* no value"),
        ({"v": packed("float32", [0, 0], values=["a"])}, "places as integers"),
        ({"v": {"type": "int32", "data": b"123"}}, "no whole number"),
        ({"v": {"type": "object", "data": b""}}, "column v: invalid"),
        ({"w": packed("float64", [1, np.nan])}, "update 1: .* finite"),
        ({"w": packed("datetime64[us]", [1, 2])}, "update 0: .* not a number"),
        ({"op": packed("int32", [0, 1])}, "update 0: op 0 is not one of"),
        ({"t": packed("datetime64[us]", [0, 2**63 - 1])}, "update 1: .* beyond the limit"),
        ({"weight": [1, 2]}, "unknown field"),
    ],
)
def test_a_fault_is_named(decode, columns, message):
    with pytest.raises(InputError, match=message):
        decode(columns={"u": [1, 2], "v": [3, 4]} | columns)


@pytest.mark.parametrize(
    "column", [[1] * 4, ["a"] * 99, packed("int32", [1] * 4), packed("int32", [1], values=[1] * 4)]
)
def test_a_long_column_is_refused(decode, column):
    with pytest.raises(Refusal, match="--max-updates"):
        decode(columns={"u": column, "v": column})


def test_a_body_has_rows_or_columns_and_a_span_has_a_sequence(decode):
    for body in {}, {"updates": [], "columns": {"u": [], "v": []}}:
        with pytest.raises(InputError, match="either"):
            decode(**body)
    for numbers in {}, {"producer": "p", "sequence": 2**63 - 1}:
        with pytest.raises(InputError, match="span"):
            decode(updates=[], span=2, **numbers)
