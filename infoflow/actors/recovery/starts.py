"""Hosts that were asked for, and are not ready yet."""

import logging
import time
from typing import Any

from infoflow.actors.recovery.hosts import Hosts
from infoflow.stream.engines.core import CoreLostError

log = logging.getLogger("infoflow")

_PATIENCE_SECONDS = 0.1
_FREE_FAILURES = 3
_LONGEST_PAUSE_SECONDS = 30.0
_OVERDUE_SECONDS, _REMINDER_SECONDS = 30.0, 600.0


class Starts:
    def __init__(self, hosts: Hosts) -> None:
        self._hosts = hosts
        self._pending: list[Any] = []
        self._failures, self._failure = 0, ""
        self._not_before = self._overdue = 0.0

    def take(self, wanted: int, patient: bool) -> list[tuple[Any, int]]:
        """Have so many hosts on their way, and hand over those that are ready, with their pids."""
        hosts, pending, now = self._hosts, self._pending, time.monotonic()
        while len(pending) > wanted:
            hosts.stop(pending.pop())
        if not pending:
            self._overdue = now + _OVERDUE_SECONDS
        if now >= self._not_before:
            pending += [hosts.start() for _ in range(wanted - len(pending))]
        seconds = _PATIENCE_SECONDS if patient and wanted else 0
        if seconds and not pending:
            time.sleep(seconds)
        ready = []
        for host in pending.copy():
            try:
                if (pid := hosts.pid(host, seconds)) is not None:
                    ready.append((host, pid))
                    pending.remove(host)
                    self._failures, self._failure = 0, ""
            except CoreLostError as error:
                pending.remove(host)
                hosts.stop(host)
                self._fail(error)
            seconds = 0
        if pending and not patient and now > self._overdue:
            log.warning("going on while waiting for %s", self.describe(len(pending)))
            self._overdue = now + _REMINDER_SECONDS
        return ready

    def _fail(self, error: CoreLostError) -> None:
        """A node on which no shard can start must not be asked without pause."""
        self._failures, self._failure = self._failures + 1, f"; at the last start, {error}"
        pause = min(max(self._failures - _FREE_FAILURES, 0), _LONGEST_PAUSE_SECONDS)
        self._not_before = time.monotonic() + pause

    def describe(self, missing: int) -> str:
        shards = "a shard" if missing == 1 else f"{missing} shards"
        return f"{shards} to start, which takes {self._hosts.needs}{self._failure}"
