"""A request's updates as a checked batch. Whole columns are checked at a time, for speed."""

import time
from collections.abc import Hashable
from typing import Any, NamedTuple

import msgspec
import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.base.rows import ADD, SET
from infoflow.service.ingest.limits import MAX_INTEGER, Limits
from infoflow.service.ingest.parsing import Format, parse
from infoflow.service.ingest.unpacking import table_of
from infoflow.stream.durable.ledger import UNSTAMPED, Settings
from infoflow.stream.events.columns import Column
from infoflow.stream.events.numbers import (
    MAX_CHARACTERS,
    MICROSECONDS,
    Ratio,
    exact,
    parse_time,
    to_microseconds,
    to_units,
)
from infoflow.stream.events.steps import packed_column
from infoflow.stream.events.tables import Table, ends_of, microseconds
from infoflow.stream.events.updates import MAX_ID_BYTES, Batch, check_id, check_op


class Submission(NamedTuple):
    batch: Batch
    producer: str | None
    sequence: int | None
    span: int


class Decoder:
    def __init__(self, format: Format, settings: Settings, limits: Limits) -> None:
        self._format, self._settings, self._limits = format, settings, limits
        self._aging = settings.aging

    def decode(self, data: bytes | bytearray) -> Submission:
        body = parse(data, self._format, self._limits.updates)
        if (body.producer is None) != (body.sequence is None):
            raise InputError("producer and sequence come together")
        if body.producer is not None and len(body.producer.encode()) > MAX_ID_BYTES:
            raise InputError(f"producer is over the limit of {MAX_ID_BYTES:,} bytes")
        if body.span > 1 and (body.sequence is None or body.sequence + body.span - 1 > MAX_INTEGER):
            raise InputError("a span needs a sequence, and must end below 2**63")
        batch = self._first_fault_or_batch(table_of(body, self._format, self._limits.updates))
        return Submission(batch, body.producer, body.sequence, body.span)

    def _first_fault_or_batch(self, table: Table) -> Batch:
        try:
            return self._batch(table)
        except InputError as error:
            # A later column may be wrong in an earlier row. Each round clears one check.
            self._first_fault_or_batch(table.head(error.index or 0))
            raise

    def _batch(self, table: Table) -> Batch:
        if not len(table):
            return Batch.empty()
        table, ops = table.by_op(self._check_op)
        names, ends = ends_of(_ids(table.u, "u"), _ids(table.v, "v"), ops)
        weights, multiple = self._weights(table.w or Column(np.ones(len(table), np.int64)), ops)
        times = self._times(table.t or Column.constant(None, len(table)), ops)
        if not self._aging or self._settings.clock == "event":  # no clock will stamp them
            times = np.where(times == UNSTAMPED, 0, times)
        return Batch.of(names, ends, ops, weights, times, multiple)

    def _check_op(self, op: str) -> None:
        check_op(op)
        if self._aging:
            self._aging.check(op, 0, timed=True)

    def _weights(self, column: Column, ops: Array) -> tuple[Array, int]:
        resolution = self._settings.resolution
        weights, multiple = packed_column(column, self._weight, resolution)
        refused = weights < 0 if self._aging else (weights < 0) & (ops == SET)
        if refused.any():
            index = int(refused.argmax())
            if self._aging:
                raise InputError(f"a negative weight is refused with {self._aging}", index)
            shown = show(float(int(weights[index]) * multiple * resolution))
            raise InputError(f"cannot set the negative weight {shown}", index)
        return weights, multiple

    def _weight(self, value: Any) -> int:
        weight = self._number(value, "weight")
        if weight is None:
            raise InputError("weight null is not a number")
        return to_units(weight, self._settings.resolution)

    def _times(self, column: Column, ops: Array) -> Array:
        times, ahead = microseconds(column, self._time), self._limits.ahead_seconds
        timeless = (times == UNSTAMPED) & (ops == ADD)
        if self._aging and self._settings.clock == "event" and timeless.any():
            raise InputError("with --clock event, every event needs a time", int(timeless.argmax()))
        early = times > time.time_ns() // 1000 + ahead * MICROSECONDS
        if early.any():
            raise InputError(
                f"time is over the limit of {ahead} s ahead of the server's clock (--max-ahead); "
                "times are seconds since 1970",
                int(early.argmax()),
            )
        return times

    def _time(self, value: Any) -> int:
        if isinstance(value, np.datetime64):
            if not np.isnat(value):
                return parse_time(value)
        elif value is not None and (seconds := self._number(value, "time")):
            return to_microseconds(seconds, "time")
        return UNSTAMPED

    def _number(self, value: Any, what: str) -> Ratio | None:
        """Read a cell that is still as it was written, or one of an array."""
        if not isinstance(value, bytes):
            return exact(value, what)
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


def _ids(column: Column, field: str) -> Column:
    def checked(value: Any) -> Hashable:
        if value is None:
            raise InputError(f"node id {field} is missing")
        if not isinstance(value, str | int):
            raise InputError(f"node id {show(value)} is neither text nor an integer")
        check_id(str(value))
        return str(value)

    codes, values = column.coded()
    if column.data.dtype.kind == "i" and None not in values:
        names = list(map(str, values))
        if max(map(len, names)) <= MAX_ID_BYTES // 4:  # a character has at most four bytes
            return Column(codes, names)
    return Column(*Column(codes, values).mapped(checked))
