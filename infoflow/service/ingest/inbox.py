"""The requests that wait for the writer."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from infoflow.engine.base.errors import UnavailableError
from infoflow.stream.durable.entries import Entry
from infoflow.stream.durable.ledger import Ledger


class QueueFullError(Exception):
    pass


class Request(NamedTuple):
    entry: Entry
    answer: Future[Any]
    alone: bool = False
    task: Callable[[Ledger], Any] | None = None  # instead of the entry
    is_gated: bool = False  # its answer is an acknowledgement, which may need a standby


class Inbox:
    def __init__(self, most_requests: int, most_updates: int) -> None:
        self._most_requests, self._most_updates = most_requests, most_updates
        self._requests: list[Request] = []
        self._updates = 0
        self._wake = threading.Condition()
        self.refusal: str | None = None

    def __len__(self) -> int:
        return len(self._requests)

    def put(self, request: Request, unanswered: int) -> None:
        """`unanswered` requests have left the inbox, but count against its limit."""
        updates = len(request.entry.batch.rows)
        # A caller that goes away cannot take its batch back.
        request.answer.set_running_or_notify_cancel()
        with self._wake:
            if self.refusal:
                raise UnavailableError(self.refusal)
            if len(self) + unanswered >= self._most_requests or (
                self._requests and self._updates + updates > self._most_updates
            ):
                raise QueueFullError(
                    f"the write queue is at its limit of {self._most_requests:,} requests or "
                    f"{self._most_updates:,} updates"
                )
            self._requests.append(request)
            self._updates += updates
            self._wake.notify()

    def take(self, seconds: float) -> list[Request]:
        with self._wake:
            self._wake.wait_for(lambda: self._requests or self.refusal, seconds)
            group, self._requests, self._updates = self._requests, [], 0
        return group

    def close(self, reason: str) -> None:
        """Refuse all further requests."""
        with self._wake:
            self.refusal = self.refusal or reason
            self._wake.notify()
