"""Without the right Ray, `--shards` says so, and all else works."""

import sys
from importlib import metadata

import pytest

from infoflow import InputError
from infoflow.actors.runtime import availability


@pytest.fixture
def no_ray(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)


@pytest.mark.usefixtures("no_ray")
def test_shards_explain_themselves_before_a_folder_is_made(run, tmp_path):
    for command in ("serve", "--data", tmp_path / "data", "--port", "0"), ("replay", "-"):
        outcome = run(*command, "--shards", "2", stdin="a b 1 1\n")
        assert outcome.code == 2
        assert "--shards needs Ray 2.61, which is not installed" in outcome.err
    assert not (tmp_path / "data").exists()
    assert run("replay", "-", stdin="a b 1 1\n").code == 0


def test_another_ray_is_refused(monkeypatch):
    monkeypatch.setattr(availability, "find_spec", lambda name: True)
    monkeypatch.setattr(metadata, "version", lambda name: "2.610.0")
    with pytest.raises(InputError, match=r"but Ray 2\.610\.0 is installed"):
        availability.require_ray()
