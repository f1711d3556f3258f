"""Exact numbers, rounding, and the choice of a unit."""

from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from infoflow import InputError
from infoflow.stream.events.numbers import divide, parse_time, parse_window, to_fraction
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.objects.tuples import rows_of


@pytest.mark.parametrize(
    "value", [0.1, "0.10", ".1", "+1e-1", "100E-3", "1/10", Decimal("0.1"), Fraction(1, 10)]
)
def test_a_tenth_is_exact_however_it_is_written(value):
    assert to_fraction(value, "weight") == Fraction(1, 10)


@pytest.mark.parametrize(
    "value", ["", ".", "1_0", "0x1", "1/0", "1e309", "1e-309", "1" * 101, float("nan"), True, None]
)
def test_what_is_no_number_or_past_a_limit_is_refused(value):
    with pytest.raises(InputError, match=r"^weight "):
        to_fraction(value, "weight")


def test_division_rounds_ties_to_even():
    pairs = [(n, d) for n in range(-30, 31) for d in range(1, 9)]
    assert [divide(n, d) for n, d in pairs] == [round(Fraction(n, d)) for n, d in pairs]


@pytest.mark.parametrize("value", [5400, "5400", "5400s", "90m", "1.5h", timedelta(minutes=90)])
def test_windows_are_read_in_microseconds(value):
    assert parse_window(value) == 5400 * 10**6


def test_a_time_without_a_zone_is_utc():
    assert parse_time(datetime(1970, 1, 2)) == parse_time("86400") == 86400 * 10**6


def path_of(weights):
    return collect(rows_of((i, i + 1, weight) for i, weight in enumerate(weights)))


@pytest.mark.parametrize(
    "weights", [["1", "5"], ["0.25", "3"], ["1e-12", "5e-12"], ["1e15", "1"], ["1e300", "3e300"]]
)
def test_the_unit_is_exact_where_one_can_be(weights, caplog):
    graph = path_of(weights)
    assert [w * graph.unit for w in graph.weight.tolist()] == list(map(Fraction, weights))
    assert not caplog.text


def test_too_wide_a_range_is_rounded_with_a_notice_and_stays_positive(caplog):
    graph = path_of(["1e-12", "1e15"])
    assert graph.unit == Fraction(1, 1000)
    assert graph.weight.tolist() == [1, 10**18]
    assert "rounded to a multiple of 1e-3" in caplog.text
