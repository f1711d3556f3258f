"""Waiting for something outside the process, such as a worker, for as long as it takes."""

import logging
import time
from collections.abc import Callable

from infoflow.engine.base.errors import UnavailableError

log = logging.getLogger("infoflow")

_QUIET_SECONDS = 5.0
_REMINDER_SECONDS = 600.0


class Waiting:
    """One thread waits. Any thread, or a signal handler, may look or cancel."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self.is_long = False
        self._cancelled = False

    def cancel(self) -> None:
        """End this wait, and every later one, with `UnavailableError`."""
        self._cancelled = True

    def until(self, attempt: Callable[[], str | None]) -> None:
        """Repeat an attempt, which blocks briefly and returns what is still missing, if any."""
        started = time.monotonic()
        due = started + _QUIET_SECONDS
        try:
            while reason := attempt():
                if self._cancelled:
                    raise UnavailableError(f"shutting down while waiting for {reason}")
                self.reason = reason
                if (now := time.monotonic()) >= due:
                    log.warning("waiting for %s", reason)
                    self.is_long, due = True, now + _REMINDER_SECONDS
            if self.is_long:
                log.info("the wait is over, after %.0f s", time.monotonic() - started)
        finally:
            self.reason, self.is_long = None, False

    def pause(self, seconds: float, reason: str) -> None:
        end = time.monotonic() + seconds

        def attempt() -> str | None:
            time.sleep(min(seconds, 0.05))
            return reason if time.monotonic() < end else None

        self.until(attempt)
