"""A request's updates as a checked batch. Whole columns are checked at a time, for speed."""

import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import msgspec
from msgspec import Raw

from infoflow.engine.base.arrays import WEIGHT_LIMIT
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.base.rows import ADD, SET
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.parsing import Format, Row, parse
from infoflow.stream.durable.ledger import UNSTAMPED, Settings
from infoflow.stream.events.numbers import (
    MAX_CHARACTERS,
    MAX_SECONDS,
    MICROSECONDS,
    Ratio,
    exact,
    to_microseconds,
    to_units,
)
from infoflow.stream.events.updates import (
    MAX_ID_BYTES,
    OPS,
    Batch,
    Update,
    check_id,
    check_windowed,
)

_Value = TypeVar("_Value", bound=Hashable)


class Submission(NamedTuple):
    batch: Batch
    producer: str | None
    sequence: int | None


class Decoder:
    def __init__(self, format: Format, settings: Settings, limits: Limits) -> None:
        self._format, self._settings, self._limits = format, settings, limits
        self._windowed = settings.window is not None

    def decode(self, data: bytes | bytearray) -> Submission:
        body = parse(data, self._format, self._limits.updates)
        if (body.producer is None) != (body.sequence is None):
            raise InputError("producer and sequence come together")
        if body.producer is not None and len(body.producer.encode()) > MAX_ID_BYTES:
            raise InputError(f"producer is over the limit of {MAX_ID_BYTES:,} bytes")
        return Submission(self._first_fault_or_batch(body.updates), body.producer, body.sequence)

    def _first_fault_or_batch(self, rows: list[Row]) -> Batch:
        try:
            return self._batch(rows)
        except InputError as error:
            # A later column may be wrong in an earlier row. Each round clears one check.
            self._first_fault_or_batch(rows[: error.index])
            raise

    def _batch(self, rows: list[Row]) -> Batch:
        if not rows:
            return Batch([], [], [], [], [])
        ops = _each([row.op for row in rows], self._op)
        u = _ids([row.u for row in rows], "u")
        v = _ids([row.u if row.op == "remove_node" else row.v for row in rows], "v")
        return Batch(ops, u, v, self._weights(rows, ops), self._times(rows))

    def _op(self, op: str) -> int:
        Update(None, op=op)  # type: ignore[arg-type]  # refuses an unknown one
        if self._windowed:
            check_windowed(op, 0, timed=True)
        return OPS[op]

    def _weights(self, rows: list[Row], ops: list[int]) -> list[int]:
        resolution, one = self._settings.resolution, self._format.one
        values = [row.w or one for row in rows]
        removals = []
        if ops.count(ADD) < len(ops):
            removals = [i for i, row in enumerate(rows) if row.op.startswith("remove")]
        for i in removals:
            values[i] = one
        weights = None
        if resolution.numerator == 1:
            weights = self._scaled(values, resolution.denominator, WEIGHT_LIMIT)
        if weights is None:
            kept = list(map(bytes, values))
            for i in removals:
                kept[i] = b""
            weights = _each(kept, self._weight)
        for i in removals:
            weights[i] = 0
        if min(weights) < 0:
            self._check_negative(weights, ops)
        return weights

    def _weight(self, value: bytes) -> int:
        if not value:
            return 0
        weight = self._number(value, "weight")
        if weight is None:
            raise InputError("weight null is not a number")
        return to_units(weight, self._settings.resolution)

    def _check_negative(self, weights: list[int], ops: list[int]) -> None:
        for index, (weight, op) in enumerate(zip(weights, ops, strict=True)):
            if weight < 0 and self._windowed:
                raise InputError("a negative weight is refused with a window", index)
            if weight < 0 and op == SET:
                shown = show(float(weight * self._settings.resolution))
                raise InputError(f"cannot set the negative weight {shown}", index)

    def _times(self, rows: list[Row]) -> list[int]:
        values = [row.t for row in rows]
        if any(values):
            times = self._scaled(values, MICROSECONDS, MAX_SECONDS * MICROSECONDS)
            times = times or _each(list(map(bytes, values)), self._time)
            self._check_ahead(times)
        else:
            times = _each([b""], self._time) * len(rows)
        return times if self._windowed else [0] * len(rows)

    def _time(self, value: bytes) -> int:
        if value and (seconds := self._number(value, "time")):
            return to_microseconds(seconds, "time")
        if self._windowed and self._settings.clock == "event":
            raise InputError("with --clock event, every event needs a time")
        return UNSTAMPED

    def _check_ahead(self, times: list[int]) -> None:
        ahead = self._limits.ahead_seconds
        latest = time.time_ns() // 1000 + ahead * MICROSECONDS
        if max(times) > latest:
            raise InputError(
                f"time is over the limit of {ahead} s ahead of the server's clock (--max-ahead); "
                "times are seconds since 1970",
                next(index for index, t in enumerate(times) if t > latest),
            )

    def _scaled(self, values: list[Raw], factor: int, limit: int) -> list[int] | None:
        """Return a column times a factor, if it is all integers that stay within the limit."""
        if all(values):
            with suppress(msgspec.DecodeError):
                integers = self._format.integers(values)
                if max(max(integers), -min(integers)) * factor < limit:
                    return [integer * factor for integer in integers]
        return None

    def _number(self, value: bytes, what: str) -> Ratio | None:
        try:
            number = self._format.scalar(value)
        except (msgspec.DecodeError, UnicodeError):
            raise InputError(f"{what} is not a number, or the text of one") from None
        if number is None:
            return None
        text = str(number)
        whole, _, decimals = text.partition(".")
        digits = whole + decimals
        if digits.isascii() and digits.isdigit() and len(text) <= MAX_CHARACTERS:
            return int(digits), 10 ** len(decimals)
        return exact(text, what)


def _each(values: list[_Value], convert: Callable[[_Value], int]) -> list[int]:
    """Convert a column, each distinct value once, and blame the first row that fails."""
    converted = dict.fromkeys(values, 0)
    for value in converted:
        try:
            converted[value] = convert(value)
        except InputError as error:
            raise InputError(error.cause, values.index(value)) from None
    return list(map(converted.__getitem__, values))


def _ids(values: list[str | int | None], field: str) -> list[Hashable]:
    if not all(values) and None in values:
        raise InputError(f"node id {field} is missing", values.index(None))
    names = list(map(str, values))
    if max(map(len, names)) > MAX_ID_BYTES // 4:  # a character has at most four bytes
        _check_lengths(names)
    return list(names)


def _check_lengths(names: Iterable[str]) -> None:
    for index, name in enumerate(names):
        try:
            check_id(name)
        except InputError as error:
            raise InputError(error.cause, index) from None
