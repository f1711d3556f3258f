"""Sending a file's rows to a server: batches by size or by delay, and resuming by name."""

import hashlib
import json
import queue
import threading
import time
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.service.client.outgoing import Message, number_text
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.overdrafts import Overdrafts
from infoflow.stream.events.rows import Places, Rows

_NO_SEQUENCE = (1 << 53) - 1
_LONGEST_WAIT = 3600


class Parcel(NamedTuple):
    places: Places
    updates: list[Message]


def parcels(runs: Iterable[Rows], size: int, delay: float | None) -> Iterator[Parcel]:
    """Yield `size` rows at a time; fewer at the end, or if the input keeps them `delay` seconds."""
    arrivals = _read_ahead(runs)
    noun, numbers, updates = "", list[int](), list[Message]()
    due = None
    while True:
        try:
            left = None if due is None else min(max(due - time.monotonic(), 0), _LONGEST_WAIT)
            run = arrivals.get(timeout=left)
        except queue.Empty:
            yield Parcel(Places(noun, numbers), updates)
            numbers, updates, due = [], [], None
            continue
        if run is None:
            break
        if isinstance(run, BaseException):
            raise run
        noun = run.places.noun
        numbers += run.places.numbers
        updates += _messages(run)
        whole = len(updates) - len(updates) % size
        for at in range(0, whole, size):
            yield Parcel(Places(noun, numbers[at : at + size]), updates[at : at + size])
        del numbers[:whole], updates[:whole]
        if not updates or delay is None:
            due = None
        elif whole or due is None:
            due = time.monotonic() + delay
    if updates:
        yield Parcel(Places(noun, numbers), updates)


def _read_ahead(runs: Iterable[Rows]) -> "queue.Queue[Rows | BaseException | None]":
    """Read in a thread, so that a quiet pipe holds nothing up. None marks the end."""
    arrivals: queue.Queue[Rows | BaseException | None] = queue.Queue(1)

    def read() -> None:
        try:
            for run in runs:
                arrivals.put(run)
            arrivals.put(None)
        except BaseException as error:
            arrivals.put(error)

    threading.Thread(target=read, daemon=True).start()
    return arrivals


def _messages(run: Rows) -> list[Message]:
    weights = {weight: number_text(weight) for weight in set(run.weights)}
    rows: Iterable[tuple[Hashable, Hashable, Any]] = zip(
        run.sources, run.targets, run.weights, strict=True
    )
    messages: list[Message] = [{"u": str(u), "v": str(v), "w": weights[w]} for u, v, w in rows]
    for message, moment in zip(messages, run.times or (), strict=False):
        if moment is not None:
            message["t"] = number_text((moment, MICROSECONDS))
    return messages


class FeedConnection(Connection):
    """If `forgiving`, sends a refused batch again without the subtraction that was too large.

    A refused batch uses no sequence, and the row stays as a weight of 0, so producers see nothing.
    """

    def __init__(self, url: str, wait: float, forgiving: bool) -> None:
        super().__init__(url, None, wait)
        self._forgiving = forgiving
        self.overdrafts = Overdrafts()
        self.places = Places("row", ())  # of the batch being sent

    def post(self, path: str, body: Any, **params: str | int) -> dict[str, Any]:
        def cancel(index: int) -> bool:
            update = body["updates"][index]
            wanted = self._forgiving and str(update["w"]).startswith("-")
            if wanted:
                update["w"] = 0
            return wanted

        send = partial(super().post, path, body, **params)
        return self.overdrafts.attempt(send, cancel, self.places)


class NamedProducer:
    """Sends one input under a name, and skips what an earlier run has sent.

    The k-th full batch has the sequence k, and a last, shorter one goes under `NAME#end`. A server
    keeps nothing of a producer but its sequence. So to notice a rerun that differs, a run leaves
    marks: empty batches of producers whose names describe the input's start and its length.
    """

    def __init__(self, connection: Connection, name: str, size: int) -> None:
        self._connection, self._name, self._size = connection, name, size
        self._applied = self._count("")
        self._ended = self._count("#end") > 0
        self._batches = self._rows = 0

    def send(self, updates: list[Message]) -> dict[str, Any] | None:
        """Return the server's answer, or None if an earlier run sent these rows."""
        self._batches += 1
        self._rows += len(updates)
        if self._batches == 1:
            self._check_start(updates)
        if len(updates) == self._size and self._batches <= self._applied:
            return None
        if self._ended:
            if not self._count(f"#rows={self._rows}"):
                raise self._mismatch("an input of another length")
            return None
        if len(updates) == self._size:
            return self._post("", self._batches, updates)
        if self._batches <= self._applied:
            raise self._mismatch("a longer input")
        self._post(f"#rows={self._rows}", 1, [])
        return self._post("#end", 1, updates)

    def _check_start(self, updates: list[Message]) -> None:
        digest = hashlib.sha256(json.dumps([self._size, updates]).encode()).hexdigest()
        mark = f"#{digest[:16]}"
        if not self._applied and not self._ended:
            self._post(mark, 1, [])
        elif not self._count(mark):
            raise self._mismatch("another input, or with another --batch")

    def _mismatch(self, what: str) -> InputError:
        return InputError(f"--producer {show(self._name)} has been used for {what}")

    def _count(self, suffix: str) -> int:
        """Return how many batches a producer has sent, which the refusal of a gap tells."""
        try:
            self._post(suffix, _NO_SEQUENCE, [])
        except RefusedError as error:
            if error.status != 409:
                raise
            return int(error.answer["expected"]) - 1
        return _NO_SEQUENCE

    def _post(self, suffix: str, sequence: int, updates: list[Message]) -> dict[str, Any]:
        body = {"updates": updates, "producer": self._name + suffix, "sequence": sequence}
        return self._connection.post("/v1/updates", body)
