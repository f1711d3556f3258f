"""Sending an input under a name, so that a rerun skips what an earlier run has sent.

A server keeps nothing of a producer but its last sequence. So each row uses one sequence of
`NAME#row`, and a rerun may cut its batches anywhere. To notice a rerun that differs, a run leaves
marks, which are empty batches: of a producer named after the input's start, and of `NAME#ended`.

Earlier releases counted full batches under `NAME`, sent a last, shorter one under `NAME#end`, and
marked the length as `NAME#rows=N`. Those rows come first, and `NAME#row` counts the ones after.
"""

import hashlib
import json
from dataclasses import replace
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.service.client.outgoing import Body, Message, number_text
from infoflow.stream.events.batching import part_of
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.rows import Rows


class NamedProducer:
    """Each row of the input must pass `skip`, or else be accepted through `send`."""

    def __init__(self, connection: Connection, name: str, step: int, is_timed: bool) -> None:
        """Times tell inputs apart only if they age the weights, and so are always read."""
        self._is_timed = is_timed
        self._connection, self._name, self._step = connection, name, step
        self._batched = self._count("") * step
        self._ended_by_batch = self._count("#end") > 0
        self._seal = self._count("#ended")
        # Of a last, shorter batch only the input can tell the length.
        self._sent = self._batched + (step - 1 if self._ended_by_batch else self._count("#row"))
        self._seen = 0
        self._unchecked = self._sent > 0
        self._start: list[Message] = []  # the first step of rows

    def skip(self, rows: Rows) -> int:
        """Return how many of the next rows an earlier run has sent."""
        count = min(len(rows), self._sent - self._seen)
        self._pass(rows, count)
        if self._unchecked and self._seen >= min(self._sent, self._step):
            self._check_start()
        if count < len(rows) and (self._ended_by_batch or self._seal):
            raise self._mismatch("an input of another length")
        return count

    def mark_start(self, rows: Rows) -> None:
        """Call before each `send`. It leaves a mark if these rows are the input's first."""
        if not self._seen:
            # A rerun knows only how far all batches came, and so must guess this length.
            length = self._step if len(rows) >= self._step else 1 << len(rows).bit_length() - 1
            self._post("#" + self._digest(self._messages(part_of(rows, 0, length))), 1)

    def send(self, rows: Rows, body: Body) -> dict[str, Any] | None:
        """Return the answer, or None if the server has more than it had: then `skip` again."""
        sequence = self._seen - self._batched + 1
        try:
            answer = self._post("#row", sequence, body | {"span": len(rows)})
        except RefusedError as error:
            if error.status != 409:
                raise
            if error.answer["expected"] < sequence:
                raise self._connection.lost_batches() from None
            # The last request of a run that was killed has been applied only now.
            self._sent = self._batched + error.answer["expected"] - 1
            return None
        self._pass(rows, len(rows))
        self._sent = self._seen
        return answer

    def finish(self) -> int | None:
        """Call at the input's end. Return the version of its mark, if that is new."""
        if self._unchecked and self._seen:
            self._check_start()
        if not self._seen % self._step:
            return None
        if self._ended_by_batch and self._seen > self._batched:
            if not self._count(f"#rows={self._seen}"):
                raise self._mismatch("an input of another length")
        elif self._seen < self._sent:
            raise self._mismatch("a longer input")
        else:
            # Only now is the whole first step sure to be known. Its digest is this mark's span.
            seal = 1 + int(self._digest(self._start)[:12], 16)
            if not self._seal:
                return int(self._post("#ended", 1, {"updates": [], "span": seal})["version"])
            if self._seal != seal:
                raise self._mismatch("another input")
        return None

    def _pass(self, rows: Rows, count: int) -> None:
        self._start += self._messages(part_of(rows, 0, min(count, self._step - len(self._start))))
        self._seen += count

    def _messages(self, rows: Rows) -> list[Message]:
        return _messages(rows if self._is_timed else replace(rows, times=None))

    def _check_start(self) -> None:
        self._unchecked, known = False, len(self._start)
        lengths = known, *(1 << power for power in reversed(range(known.bit_length())))
        if not any(self._count("#" + self._digest(self._start[:length])) for length in lengths):
            raise self._mismatch("another input, or with another --batch")

    def _digest(self, messages: list[Message]) -> str:
        return hashlib.sha256(json.dumps([self._step, messages]).encode()).hexdigest()[:16]

    def _mismatch(self, what: str) -> InputError:
        return InputError(f"--producer {show(self._name)} has been used for {what}")

    def _count(self, suffix: str) -> int:
        return int(self._connection.get("/v1/producers", name=self._name + suffix)["sequence"])

    def _post(self, suffix: str, sequence: int, body: Body | None = None) -> dict[str, Any]:
        numbered = (body or {"updates": []}) | {
            "producer": self._name + suffix,
            "sequence": sequence,
        }
        return self._connection.post("/v1/updates", numbered)


def _messages(rows: Rows) -> list[Message]:
    """This form must stay as earlier releases had it, or their runs could not be resumed."""
    cells = zip(rows.sources, rows.targets, rows.weights, strict=True)
    messages: list[Message] = [{"u": str(u), "v": str(v), "w": number_text(w)} for u, v, w in cells]
    for message, moment in zip(messages, rows.times or (), strict=False):
        if moment is not None:
            message["t"] = number_text((moment, MICROSECONDS))
    return messages
