"""Gathering an input's rows for sending: a file's by count alone, and a pipe's also by delay."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator

from infoflow.stream.events.batching import Pending, regrouped
from infoflow.stream.events.rows import Rows

_LONGEST_WAIT = 3600


def is_file(path: str) -> bool:
    """Say whether an input is all there, so that no row need wait for the next."""
    return bool(sys.stdin and sys.stdin.seekable()) if path == "-" else os.path.isfile(path)


def parcels(runs: Iterable[Rows], size: int, step: int, delay: float | None) -> Iterator[Rows]:
    """Yield `size` rows at a time; fewer at the end, or once one has waited `delay` seconds.

    If reading fails, the whole steps before the fault are yielded first.
    """
    if delay is None:
        yield from regrouped(runs, lambda: size, step)
        return
    pipe = _Pipe(runs, size, step)
    while (rows := pipe.take(delay)) is not None:
        yield rows


class _Pipe:
    """Reads in a thread, so that what arrives during one request can all go in the next."""

    def __init__(self, runs: Iterable[Rows], size: int, step: int) -> None:
        self._size, self._step = size, step
        self._changed = threading.Condition()
        self._pending, self._since = Pending(), 0.0
        self._ended = False
        self._fault: BaseException | None = None
        threading.Thread(target=self._read, args=(runs,), daemon=True).start()

    def _read(self, runs: Iterable[Rows]) -> None:
        fault = None
        try:
            for run in runs:
                with self._changed:
                    self._changed.wait_for(lambda: len(self._pending) < self._size)
                    if not self._pending:
                        self._since = time.monotonic()
                    self._pending.add(run)
                    self._changed.notify_all()
        except BaseException as error:
            fault = error
        with self._changed:
            self._ended, self._fault = True, fault
            self._changed.notify_all()

    def take(self, delay: float) -> Rows | None:
        pending = self._pending
        with self._changed:
            self._changed.wait_for(lambda: pending or self._ended)
            left = min(self._since + delay - time.monotonic(), _LONGEST_WAIT)
            self._changed.wait_for(lambda: len(pending) >= self._size or self._ended, left)
            count = min(len(pending), self._size)
            if self._fault and not (count := count - count % self._step):
                raise self._fault
            # The rest of a run that a full batch has cut may wait for the next run.
            self._since = time.monotonic()
            self._changed.notify_all()
            return pending.take(count) if count else None
