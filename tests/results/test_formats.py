import csv
from fractions import Fraction

import pytest

from infoflow.results.numerals import brief
from infoflow.results.summary import some
from infoflow.results.tables import cell


@pytest.mark.parametrize(
    "name", ["007", "-1", "-0.5", "#a", "", "'a", "Roe, A.", 'a "b"', " a", "a\nb", "é"]
)
def test_ordinary_ids_survive_csv(name):
    assert next(csv.reader([cell(name)])) == [name]


@pytest.mark.parametrize(
    "name",
    ["=1+1", " =A1", "+SUM(A1,A2)", "-1+2", "@SUM(A1)", "'=1+1", "@ada", "-A1", "+49", "'-5"],
)
def test_ids_that_look_like_formulas_stay_text(name):
    assert next(csv.reader([cell(name)])) == [f"'{name}"]


def test_the_summary_escapes_control_characters():
    assert some(["\x1b[2J"]) == "\\x1b[2J"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("5", "5"),
        ("7/2", "3.5"),
        ("1/3", "1/3"),
        ("1234/57", "~21.6491"),
        ("1234567/2", "617283.5"),
        ("10000000/3", "~3333333"),
        ("1000000001/3000000000", "~0.333333"),
    ],
)
def test_a_number_is_exact_or_marked(value, text):
    assert brief(Fraction(value)) == text
