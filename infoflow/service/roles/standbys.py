"""What a primary knows of its standbys, and the answers that wait for one."""

import logging
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import Any, NamedTuple

from infoflow.engine.base.errors import UnavailableError

log = logging.getLogger("infoflow")

_CONNECTED_SECONDS = 10
_KEPT_SECONDS = 600  # a standby is silent while it loads a checkpoint


class Tip(NamedTuple):
    """The end of the entries that have been applied, and struck if refused."""

    position: int
    version: int


class Standbys:
    """For any thread. Answers are released in the order in which they were held."""

    def __init__(self, are_awaited: bool, tip: Tip) -> None:
        self.are_awaited, self.tip = are_awaited, tip
        self._changed = threading.Condition(threading.RLock())
        self._places: dict[str, tuple[int, float]] = {}  # with the time of the last word
        self._held: deque[tuple[int, Future[Any], Any]] = deque()
        self._copied = -1
        self._refusal: str | None = None
        self._is_missed = False

    def __len__(self) -> int:
        return len(self._heard_within(_CONNECTED_SECONDS))

    @property
    def held(self) -> int:
        return len(self._held)

    @property
    def needed_after(self) -> int | None:
        """The position after which a checkpoint should leave the log."""
        return min(self._heard_within(_KEPT_SECONDS), default=None)

    def _heard_within(self, seconds: float) -> list[int]:
        with self._changed:
            now = time.monotonic()
            self._places = {k: v for k, v in self._places.items() if now - v[1] < _KEPT_SECONDS}
            return [position for position, at in self._places.values() if now - at < seconds]

    def advance(self, tip: Tip) -> None:
        with self._changed:
            self.tip = tip
            self._changed.notify_all()

    def await_news(self, position: int, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.tip.position > position or self._refusal, seconds)

    def reserve(self, name: str, position: int) -> None:
        """Keep the log after a position for a standby."""
        with self._changed:
            self._places[name] = position, time.monotonic()

    def confirm(self, name: str, position: int) -> None:
        """A standby has our log up to a position on its disk."""
        with self._changed:
            self.reserve(name, position)
            self._copied = max(self._copied, position)
            while self._held and self._held[0][0] <= self._copied:
                resolve(*self._held.popleft()[1:])
            self._changed.notify_all()

    def answer(self, position: int, future: Future[Any], outcome: Any) -> None:
        """Give an outcome that rests on the log up to a position, once that is safe."""
        with self._changed:
            if self._refusal:
                future.set_exception(UnavailableError(self._refusal))
            elif self.are_awaited and position > self._copied:
                self._held.append((position, future, outcome))
            else:
                resolve(future, outcome)

    def refuse(self, reason: str | None) -> None:
        """Fail the answers that wait, and all later ones. None ends that."""
        with self._changed:
            self._refusal = reason
            while reason and self._held:
                self._held.popleft()[1].set_exception(UnavailableError(reason))
            self._changed.notify_all()

    def drain(self, seconds: float) -> None:
        """Give the connected standbys time to reach the tip."""

        def have_all() -> bool:
            return all(at >= self.tip.position for at in self._heard_within(_CONNECTED_SECONDS))

        with self._changed:
            self._changed.wait_for(have_all, seconds)

    def report(self) -> None:
        """Log it when writes start or cease to lack a standby."""
        if (is_missed := self.are_awaited and not len(self)) != self._is_missed:
            self._is_missed = is_missed
            if is_missed:
                log.warning("no standby is connected; writes wait for one (--wait-for-standby)")
            else:
                log.info("a standby is connected; writes are acknowledged")


def resolve(future: Future[Any], outcome: Any) -> None:
    if isinstance(outcome, Exception):
        future.set_exception(outcome)
    else:
        future.set_result(outcome)
