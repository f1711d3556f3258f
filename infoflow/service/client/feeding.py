"""Sending an input's rows to a server, in requests as large as it takes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import msgspec
import numpy as np

from infoflow.engine.base.errors import InputError
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.service.client.outgoing import NO_TIME, Body, Producer, number_text, packed
from infoflow.service.client.resuming import NamedProducer
from infoflow.stream.events.batching import deliver, part_of
from infoflow.stream.events.columns import Column
from infoflow.stream.events.overdrafts import Overdrafts
from infoflow.stream.events.rows import Rows
from infoflow.stream.events.screening import Skips

_ENVELOPE = 1200  # bytes that a producer's name, sequence and span may add to a body


class Feeder:
    """A refusal has the outcome that it would have with batches of `step` rows.

    If `forgiving`, a refused step goes again without the subtraction that was too large, or
    the row that was dated too far ahead. The row stays as a weight of 0, so that it still counts.
    `report` is told each batch and its answer, or
    None if an earlier run had sent it.
    """

    def __init__(
        self,
        connection: Connection,
        status: dict[str, Any],
        step: int,
        name: str | None,
        forgiving: bool,
        report: Callable[[Rows, dict[str, Any] | None], None],
    ) -> None:
        if "max_updates" not in status:
            raise InputError(
                f"the server at {connection.url} is older than this command; upgrade it"
            )
        self._step, self._forgiving, self._report = step, forgiving, report
        self._max_updates, self._max_body = status["max_updates"], status["max_body"]
        self.most_rows: int = self._max_updates // step * step or self._max_updates
        is_timed = bool(status["window"] or status.get("half_life"))
        self._named = NamedProducer(connection, name, step, is_timed) if name else None
        self._unnamed = Producer(connection)
        self.overdrafts = Overdrafts()
        self.skips, self._sent = Skips(), 0

    def send(self, rows: Rows) -> None:
        rows = self._unsent(rows)
        while len(rows):
            most, body = self._fitting(rows)
            deliver(head := part_of(rows, 0, most), self._step, partial(self._send, head, body))
            rows = part_of(rows, most, len(rows))

    def finish(self) -> int | None:
        """Call at the input's end. Return the server's version, if this has changed it."""
        return self._named.finish() if self._named else None

    def _unsent(self, rows: Rows) -> Rows:
        if self._named and (count := self._named.skip(rows)):
            self._report(part_of(rows, 0, count), None)
            return part_of(rows, count, len(rows))
        return rows

    def _fitting(self, rows: Rows) -> tuple[int, Body]:
        """Return how many rows go in one request, and its body. A single row is left to try."""
        count = min(len(rows), self._max_updates)
        while True:
            body = body_of_rows(part_of(rows, 0, count))
            size = len(msgspec.msgpack.encode(body)) + _ENVELOPE
            if size <= self._max_body or count == 1:
                return count, body
            count = max(count * self._max_body // size * 3 // 4, 1)
            count = count // self._step * self._step or count

    def _send(self, whole: Rows, its_body: Body, rows: Rows) -> None:
        """Send `rows`, which are the whole or a part of it."""
        body = its_body if len(rows) == len(whole) else body_of_rows(rows)
        weights = list(rows.weights) if self._forgiving and len(rows) <= self._step else None

        times = list(rows.times) if weights and rows.times else None

        def cancel(index: int) -> bool:
            if weights is None or weights[index][0] >= 0:
                return False
            weights[index] = 0, 1
            body.update(body_of_rows(replace(rows, weights=weights, times=times)))
            return True

        def post_without_jumps() -> dict[str, Any] | None:
            while True:
                try:
                    return post()
                except RefusedError as error:
                    if not (weights and times and "clock" in error.answer):
                        raise
                    index = error.answer["index"]
                    self.skips.note(self._sent + index, rows.places, index, error.cause)
                    weights[index], times[index] = (0, 1), error.answer["clock"]
                    body.update(body_of_rows(replace(rows, weights=weights, times=times)))

        post: Callable[[], dict[str, Any] | None] = partial(self._unnamed.send, body)
        if self._named:
            if len(rest := self._unsent(rows)) < len(rows):
                self.send(rest)
                return
            self._named.mark_start(rows)
            post = partial(self._named.send, rows, body)
        answer = self.overdrafts.attempt(post_without_jumps, cancel, rows.places)
        if answer is None:
            self.send(rows)
        else:
            self._sent += len(rows)
            self._report(rows, answer)


def body_of_rows(rows: Rows) -> Body:
    weights = packed(*Column.of_repeats(rows.weights).mapped(number_text))
    columns = {"u": _ids(rows.sources), "v": _ids(rows.targets), "w": weights}
    if rows.times is not None:
        times = [NO_TIME if time is None else time for time in rows.times]
        columns["t"] = packed(np.array(times, np.int64).view("M8[us]"))
    return {"columns": columns}


def _ids(names: Sequence[Hashable]) -> dict[str, Any]:
    return packed(*Column.of_repeats(names).mapped(str))
