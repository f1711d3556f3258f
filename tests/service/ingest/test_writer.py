"""The writer: its queue, the wall clock, and how it fails."""

import logging
import threading
from contextlib import closing

import pytest

from infoflow import InputError
from infoflow.engine.base.rows import TIME
from infoflow.service.ingest import writer as module
from infoflow.service.ingest.schedule import Schedule
from infoflow.service.ingest.writer import QueueFullError, UnavailableError, Writer
from infoflow.stream.durable.ledger import UNSTAMPED, Settings
from tests.stream.durable.entries import UNIT, entry

PLAIN = Settings(None, UNIT, "wall")
SECOND = 10**6


def batch(*updates):
    return entry(updates).batch


def test_waiting_requests_commit_together_and_the_queue_is_bounded(tmp_path):
    entered, release = threading.Event(), threading.Event()
    with closing(Writer(tmp_path, PLAIN, queue_requests=3)) as writer:
        writer.listen(lambda: (entered.set(), release.wait()))
        writer.submit(batch(("a", "b", 1)))
        assert entered.wait(60)
        one, bad, two = (writer.submit(batch(("a", "b", w))) for w in (1, -9, 1))
        with pytest.raises(QueueFullError, match="3 requests"):
            writer.submit(batch())
        release.set()
        assert [one.result().version, two.result().version] == [2, 3]
        assert isinstance(bad.exception(), InputError)
    assert writer.counters()["commits"] == 2


def test_waiting_requests_are_joined_unless_they_ask_for_their_changes(tmp_path):
    entered, release, shown = threading.Event(), threading.Event(), set()
    with closing(Writer(tmp_path, PLAIN)) as writer:
        writer.listen(lambda: (entered.set(), release.wait()))
        writer.listen(lambda: shown.add(writer.replica.status().version))
        writer.submit(batch())
        assert entered.wait(60)
        answers = [writer.submit(batch((f"u{i}", f"v{i}")), alone=i == 3) for i in range(6)]
        release.set()
        made = [answer.result().changes for answer in answers]
    assert [changes.version for changes in made] == [2, 3, 4, 5, 6, 7]
    arrivals = [[move.node for move in changes.moved if move.node[0] == "u"] for changes in made]
    assert arrivals == [[], [], ["u0", "u1", "u2"], ["u3"], [], ["u4", "u5"]]
    assert shown == {1, 4, 5, 7}


def test_a_quiet_stream_expires_under_the_wall_clock_and_that_is_logged(tmp_path, monkeypatch):
    now = [1000 * SECOND]
    monkeypatch.setattr(module, "_wall", lambda: now[0])
    monkeypatch.setattr(Schedule, "checkpoint", lambda self: None)
    settings = Settings(10 * SECOND, UNIT, "wall")
    events = batch(("a", "b"), ("c", "d"), ("e", "f"))
    # The event from the future must not move the clock, which would make the first one late.
    events.rows[:, TIME] = UNSTAMPED, 1050 * SECOND, 990 * SECOND
    with closing(Writer(tmp_path, settings)) as writer:
        assert writer.submit(events).result().changes.late == 1
        assert writer.replica.status() == (1, 4, 2)
        ticked = threading.Event()
        writer.listen(ticked.set)
        now[0] += 10 * SECOND
        assert ticked.wait(60)
    now[0] = 0
    with closing(Writer(tmp_path, settings)) as writer:
        assert writer.replica.status() == (2, 2, 1)
        assert writer.replica.pair("c", "d")[2] == 1


def test_after_a_failure_it_refuses_writes_and_keeps_the_last_version(tmp_path):
    def fail(*_):
        raise MemoryError

    with closing(Writer(tmp_path, PLAIN)) as writer:
        writer.submit(batch(("a", "b", 1))).result()
        writer._ledger.core.apply = fail
        assert isinstance(writer.submit(batch(("b", "c")), "p", 1).exception(), UnavailableError)
        with pytest.raises(UnavailableError, match="MemoryError"):
            writer.submit(batch())
        assert writer.replica.status() == (1, 2, 1)
    with closing(Writer(tmp_path, PLAIN)) as writer:
        writer.submit(batch(("b", "c")), "p", 1).result()
        assert writer.replica.pair("b", "c") == (2, 1, 1)


def test_a_crash_is_logged_as_an_error_with_its_traceback(tmp_path, caplog):
    def stumble(*_):
        raise IndexError("out of bounds")

    with closing(Writer(tmp_path, PLAIN)) as writer, caplog.at_level(logging.ERROR, "infoflow"):
        writer._ledger.core.apply = stumble
        assert isinstance(writer.submit(batch(("a", "b"))).exception(), UnavailableError)
    assert [record.levelname for record in caplog.records] == ["ERROR"]
    for part in "has stopped: out of bounds", "Traceback", "in stumble", "IndexError":
        assert part in caplog.text
