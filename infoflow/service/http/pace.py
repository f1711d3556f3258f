"""How often the page's pictures may be renewed, so that they cost the writer little."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from infoflow.service.ingest.writer import Writer

_REST = 40  # beside a busy writer, in multiples of the work
_BUSY = 0.5  # from this load on, the rest is whole; below, it shrinks in proportion
_IDLE = 0.05
_SAMPLE_SECONDS = 0.4


class Pace:
    """A round is one renewal and all views of it. One thread does all the work that is counted."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._load, self._worked = writer, 1.0, 0.0
        self._sample = self._read()
        self._began, self._round, self._round_before = time.monotonic(), 0.0, 0.0

    @contextmanager
    def working(self) -> Iterator[None]:
        began = time.thread_time()
        try:
            yield
        finally:
            spent = time.thread_time() - began
            self._round += spent
            self._worked += spent

    def begin_round(self) -> None:
        self._began, self._round, self._round_before = time.monotonic(), 0.0, self._round

    def is_due(self) -> bool:
        # The lesser of two, as a round that loads kernels says nothing of the next.
        return self.has_rested(self._began, min(self._round, self._round_before))

    def has_rested(self, since: float, work: float, least: float = 1) -> bool:
        rest = max(least, _REST * min(1, self._measure() / _BUSY))
        return time.monotonic() >= since + rest * work

    def is_idle(self) -> bool:
        return self._measure() < _IDLE

    def _measure(self) -> float:
        """The writer counts a repair only at its end, and the process not what shards do."""
        now = self._read()
        passed, *spent = (after - before for before, after in zip(self._sample, now, strict=True))
        if passed >= _SAMPLE_SECONDS:
            self._sample, self._load = now, max(spent) / passed
        return self._load

    def _read(self) -> tuple[float, float, float]:
        counters = self._writer.counters()
        writing = counters["apply_seconds"] + counters["commit_seconds"]
        return time.monotonic(), writing, time.process_time() - self._worked
