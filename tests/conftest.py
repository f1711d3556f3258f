"""Fixtures for running the command in this process."""

import io
import logging
import signal
import sys
from typing import NamedTuple

import pytest

from infoflow.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def interruptible():
    """Let children take Ctrl-C, even if the tests are a background job, which ignores it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def run(monkeypatch, capsys):
    """Return a function that runs `infoflow ARGS`. Any traceback fails the test."""

    def run(*args, stdin=b""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        log = logging.getLogger("infoflow")
        level = log.level
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["infoflow", *map(str, args)])
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
            patch.setattr(log, "handlers", [])
            patch.setattr(log, "propagate", log.propagate)
            with pytest.raises(SystemExit) as stop:
                main()
        log.setLevel(level)
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
