"""Updates on their way to a server: their form, and their numbering."""

import numbers
import threading
import uuid
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from infoflow.api.tables import table_of
from infoflow.api.updates import Batched
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.stream.events.columns import Column
from infoflow.stream.events.numbers import MICROSECONDS, Ratio, exact, parse_time
from infoflow.stream.events.tables import Table, microseconds
from infoflow.stream.events.updates import Update, check_id, fields_of

Message: TypeAlias = dict[str, str | int]
"""One update, as it is sent."""

Body: TypeAlias = dict[str, Any]
"""A request, without its producer."""

NO_TIME = np.iinfo(np.int64).min
"""As a packed date, NaT."""

_SAFE_INTEGER = 1 << 53
_RENEWALS = 5
_FLOATS = "float32", "float64"


def id_text(name: object) -> str:
    """Return the text by which a server knows a node."""
    check_id(name)
    if isinstance(name, bool) or not isinstance(name, str | numbers.Integral):
        raise InputError(f"node id {show(name)} is neither text nor an integer")
    try:
        # MessagePack takes no subclass, and an enumeration's own `str` is not its text.
        text = str.__str__(name) if isinstance(name, str) else str(int(name))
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
        message["op"] = str.__str__(op)
    if op in ("add", "set"):
        message["w"] = number_text(exact(w, "weight"))
    if t is not None:
        message["t"] = number_text((parse_time(t), MICROSECONDS))
    return message


def messages_of(updates: object) -> list[Message]:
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


def body_of(updates: Batched) -> Body:
    table = updates if isinstance(updates, Table) else table_of(updates)
    if table is None:
        return {"updates": messages_of(updates)}
    try:
        return {"columns": _columns(table)}
    except InputError:
        # Row by row, the first fault is found, and worded as that of a list.
        return {"updates": messages_of(table.updates())}


def _columns(table: Table) -> dict[str, Any]:
    table, _ = table.by_op()
    columns = {"u": _ids(table.u), "v": _ids(table.v)}
    if table.w:
        columns["w"] = _weights(table.w)
    if table.op:
        columns["op"] = packed(*table.op.mapped(str.__str__))
    if table.t:
        times = microseconds(table.t, lambda t: NO_TIME if t is None else parse_time(t))
        columns["t"] = packed(times.view("M8[us]"))
    return columns


def _ids(column: Column) -> dict[str, Any]:
    return packed(column.data) if _holds_integers(column) else packed(*column.mapped(id_text))


def _weights(column: Column) -> dict[str, Any]:
    data = column.data
    if _holds_integers(column) or (data.dtype.name in _FLOATS and np.isfinite(data).all()):
        return packed(data)
    return packed(*column.mapped(lambda w: number_text(exact(w, "weight"))))


def _holds_integers(column: Column) -> bool:
    kind = column.data.dtype.kind
    return column.values is None and kind in "iu" and int(column.data.max(initial=0)) < 2**63


def packed(data: Array, values: Sequence[Any] | None = None) -> dict[str, Any]:
    """Return a column as it is sent: numbers, which may be places among values."""
    type = data.dtype
    if type.kind in "iu":
        narrow = int(data.min(initial=0)) >= -(2**31) and int(data.max(initial=0)) < 2**31
        type = np.dtype(np.int32 if narrow else np.int64)
    column = {"type": type.name, "data": data.astype(type.newbyteorder("<")).tobytes()}
    return column if values is None else column | {"values": values}


class Producer:
    """Numbers batches under a name of its own, so that none applies twice. Threads take turns."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        self._next: tuple[str, int] | None = None

    def send(self, body: Body, **params: str) -> dict[str, Any]:
        with self._lock:
            for _ in range(_RENEWALS):
                try:
                    return self._send(body, params)
                except RefusedError as error:
                    if error.status != 410:
                        raise
                    if error.retried:
                        break
            raise ConnectionError(
                f"the server at {self._connection.url} has forgotten this client among too many "
                "others, and cannot tell whether this batch was applied; later ones are safe"
            )

    def _send(self, body: Body, params: dict[str, str]) -> dict[str, Any]:
        # A batch of unknown fate may yet use its number, and the next would pass for its
        # duplicate. So the name survives only an outcome that is certain.
        name, sequence = self._next or (self._new_name(), 1)
        self._next = None
        body = body | {"producer": name, "sequence": sequence}
        try:
            answer = self._connection.post("/v1/updates", body, **params)
        except RefusedError as error:
            if error.status == 409:
                raise self._connection.lost_batches() from None
            if not error.retried and error.status != 410:
                self._next = name, sequence
            raise
        self._next = name, sequence + 1
        return answer

    def _new_name(self) -> str:
        """The version lets the server forget the name, and still never take it for a new one."""
        return f"anonymous:{self._connection.get('/v1/status')['version']}:{uuid.uuid4().hex}"
