"""A file is on the drive before it takes the old one's place."""

import errno
import os
import sys
from types import SimpleNamespace

import pytest

from infoflow.results import files


@pytest.mark.parametrize(
    ("platform", "supported", "expected"),
    [("linux", True, ["plain"]), ("darwin", True, ["full"]), ("darwin", False, ["plain"])],
)
def test_the_strongest_sync_is_used(tmp_path, monkeypatch, platform, supported, expected):
    synced = []

    def control(descriptor, command):
        if not supported:
            raise OSError(errno.ENOTSUP, "not supported")
        synced.append(command)

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append("plain"))
    with files.replacing(tmp_path / "out") as out:
        out.write("text")
    assert (synced, (tmp_path / "out").read_text()) == (expected, "text")
