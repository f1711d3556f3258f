"""Updates on their way to a server: their form, and their numbering."""

import numbers
import threading
import uuid
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.stream.events.numbers import MICROSECONDS, Ratio, exact, parse_time
from infoflow.stream.events.updates import Update, check_id, fields_of

Message: TypeAlias = dict[str, str | int]
"""One update, as it is sent."""

_SAFE_INTEGER = 1 << 53


def id_text(name: object) -> str:
    """Return the text by which a server knows a node."""
    check_id(name)
    if isinstance(name, bool) or not isinstance(name, str | numbers.Integral):
        raise InputError(f"node id {show(name)} is neither text nor an integer")
    try:
        text = name if isinstance(name, str) else str(int(name))
        text.encode()
    except ValueError:
        raise InputError(f"node id {show(name)} cannot be written as UTF-8 text") from None
    return text


def number_text(value: Ratio) -> str | int:
    """Write a number exactly. Powers of ten become an exponent, to keep the text short."""
    numerator, denominator = value
    if denominator == 1 and abs(numerator) < _SAFE_INTEGER:
        return numerator
    if not numerator:
        return 0
    try:
        top, bottom = str(numerator), str(denominator)
    except ValueError:
        raise InputError("a number has too many digits") from None
    if bottom.rstrip("0") != "1":
        return f"{top}/{bottom}"
    digits = top.rstrip("0")
    exponent = len(top) - len(digits) - len(bottom) + 1
    return f"{digits}e{exponent}"


def message_of(op: str, u: object, v: object, w: object, t: object) -> Message:
    message: Message = {"u": id_text(u)}
    if op != "remove_node":
        message["v"] = id_text(v)
    if op != "add":
        message["op"] = op
    if op in ("add", "set"):
        message["w"] = number_text(exact(w, "weight"))
    if t is not None:
        message["t"] = number_text((parse_time(t), MICROSECONDS))
    return message


def messages_of(updates: Iterable[Update | Sequence[Any]]) -> list[Message]:
    if isinstance(updates, str | bytes) or not isinstance(updates, Iterable):
        raise InputError(f"expected a list of updates, not {show(updates)}")
    messages = []
    for index, update in enumerate(updates):
        try:
            if isinstance(update, Update):
                messages.append(message_of(update.op, update.u, update.v, update.w, update.t))
            else:
                messages.append(message_of("add", *fields_of(update)))
        except InputError as error:
            raise InputError(error.cause, index) from None
    return messages


class Producer:
    """Numbers batches under a name of its own, so that none applies twice. Threads take turns."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        self._next: tuple[str, int] | None = None

    def send(self, updates: list[Message], **params: str) -> dict[str, Any]:
        with self._lock:
            # A batch of unknown fate may yet use its number, and the next would pass for its
            # duplicate. So the name survives only an outcome that is certain.
            name, sequence = self._next or (uuid.uuid4().hex, 1)
            self._next = None
            body = {"updates": updates, "producer": name, "sequence": sequence}
            try:
                answer = self._connection.post("/v1/updates", body, **params)
            except RefusedError as error:
                if error.status == 409:
                    raise ConnectionError(
                        f"the server at {self._connection.url} lacks batches that it had "
                        "acknowledged, so its data was replaced; this batch was not applied"
                    ) from None
                if not error.retried:
                    self._next = name, sequence
                raise
            self._next = name, sequence + 1
            return answer
