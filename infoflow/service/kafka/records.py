"""Kafka's messages as records, and records as a checked batch. Many are read at a time."""

import math
import time
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from operator import itemgetter
from typing import Any, TypeAlias

import msgspec
from msgspec import Raw

from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.decoding import Decoder
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.parsing import Json
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.events.updates import Batch

Record: TypeAlias = tuple[int, int, Any, float | None]
"""Partition, offset, updates and timestamp. A plain tuple, which is quickest to make.

The updates are a list, or the text that says why they cannot be read.
"""

_MAX_MESSAGE = 160
_LISTED = list, str
_NO_TIME = Raw(b"null")
_UNREADABLE = msgspec.DecodeError, UnicodeError, RecursionError


class Records:
    def __init__(self, fields: dict[str, str], settings: Settings, limits: Limits) -> None:
        # JSON's numbers stay as they were written. MessagePack is turned into JSON first.
        self._json = msgspec.json.Decoder(_shape(fields, Raw, Raw(b"1"), _NO_TIME))
        self._packed = msgspec.msgpack.Decoder(_shape(fields, int | float | str | None, 1, None))
        self._decoder, self._limits = Decoder(Json(), settings, limits), limits

    def read(self, messages: Sequence[Any]) -> list[Record]:
        values = [message.value() or b"" for message in messages]
        try:
            contents = list(map(self._json.decode, values))
        except _UNREADABLE:
            contents = list(map(self._content, values))
        return [
            (
                message.partition(),
                message.offset(),
                content if type(content) in _LISTED else [content],
                stamp / 1000 if (stamp := message.timestamp()[1]) >= 0 else None,
            )
            for message, content in zip(messages, contents, strict=True)
        ]

    def _content(self, value: bytes) -> Any:
        if not value:
            return "it has no value"
        try:
            if value[0] >= 0x80:  # a map or a list of MessagePack, and never JSON
                value = msgspec.json.encode(self._packed.decode(value))
            return self._json.decode(value)
        except _UNREADABLE as error:
            return f"it is no update or list of updates: {str(error)[:_MAX_MESSAGE]}"

    def times(self, records: Sequence[Record]) -> list[float]:
        """Return each one's latest time. One that will be refused for its time has none."""
        limit = time.time() + self._limits.ahead_seconds
        return [at if (at := _latest(record)) <= limit else -math.inf for record in records]

    def batch(self, records: Sequence[Record]) -> Batch:
        """The index of an InputError is that of a record."""
        contents = [record[2] for record in records]
        if str in (kinds := list(map(type, contents))):
            raise InputError(contents[kinds.index(str)], kinds.index(str))
        rows = [row for content in contents for row in content]
        columns = {
            "u": [row.u for row in rows],
            "v": [row.v for row in rows],
            "w": [row.w for row in rows],
            "t": [at if row.t == _NO_TIME else row.t for _, _, some, at in records for row in some],
        }
        if (ops := [row.op for row in rows]).count("add") < len(ops):
            columns["op"] = ops
        try:
            # By way of a request's body, so that every check of an update applies.
            return self._decoder.decode(msgspec.json.encode({"columns": columns})).batch
        except InputError as error:
            raise blame(records, error) from None
        except Refusal:
            limit = f"{self._limits.updates:,} updates (--max-updates)"
            raise InputError(f"it is over the limit of {limit}") from None


def blame(records: Sequence[Record], error: InputError) -> InputError:
    """Turn the index of an update into that of its record."""
    if error.index is None:
        return error
    return InputError(error.cause, bisect_right(ends_of(records), error.index))


def ends_of(records: Sequence[Record]) -> list[int]:
    """Return how many updates there are up to each record's end."""
    return list(accumulate(map(len, map(itemgetter(2), records))))


def _shape(fields: dict[str, str], number: Any, one: object, no_time: object) -> Any:
    # A misspelt name must not pass for a weight of 1. Only a removal can do without.
    weight = ("w", number) if "w" in fields and "op" not in fields else ("w", number, one)
    row: Any = msgspec.defstruct(
        "Update",
        [
            ("u", str | int),
            ("v", str | int | None, None),
            weight,
            ("op", str, "add"),
            ("t", number, no_time),
        ],
        rename=fields,
        kw_only=True,
        forbid_unknown_fields=not fields,
        gc=False,
    )
    return row | list[row]


def _latest(record: Record) -> float:
    _, _, rows, stamp = record
    latest = -math.inf
    for row in () if isinstance(rows, str) else rows:
        at = stamp
        if row.t != _NO_TIME:
            try:
                at = float(bytes(row.t).strip(b'"'))
            except ValueError:
                continue
        if at is not None and at > latest:
            latest = at
    return latest
