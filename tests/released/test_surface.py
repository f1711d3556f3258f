"""Programs written against the released commit keep working. Additions pass."""

from pathlib import Path

import pytest

import infoflow
from tests.released import surface
from tests.service.hosted import hosted


def broken(part, lines):
    """Return the released claims that no longer hold, and new demands on released callers."""
    released = set((Path(__file__).parent / f"{part}.txt").read_text("utf-8").splitlines())
    current, subjects = set(lines), {line.partition(": ")[0] for line in released}
    lost = {line for line in released - current if ": requires " not in line}
    demands = {line for line in current - released if line.partition(": requires ")[0] in subjects}
    return sorted(lost | demands)


def test_names_members_and_signatures():
    assert broken("python", surface.python()) == []


def test_commands_flags_and_variables():
    assert broken("commands", surface.commands()) == []


def test_routes_parameters_and_fields(tmp_path):
    with hosted(tmp_path) as api:
        assert broken("routes", surface.routes(api)) == []


@pytest.mark.parametrize(
    ("level", "kept"),
    [
        (lambda self, u, v, at=None: 0, True),
        (lambda self, u, v=None: 0, True),
        (lambda self, u, v, at: 0, False),
        (lambda self, v, u: 0, False),
        (lambda self, u, v, /: 0, False),
        (None, False),
    ],
)
def test_the_check_tells_an_addition_from_a_break(monkeypatch, level, kept):
    monkeypatch.setattr(infoflow.Engine, "level", level)
    assert (broken("python", surface.python()) == []) == kept
