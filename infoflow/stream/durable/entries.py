"""What the log holds of a request. A change here needs a step in `migrations`."""

from typing import Any, NamedTuple

import numpy as np
from msgspec import Raw, msgpack

from infoflow.engine.base.arrays import Array
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import NEVER

_IN_FORMAT_2 = 4  # fields after the batch


class Entry(NamedTuple):
    batch: Batch
    clock: int = NEVER
    producer: str | None = None
    sequence: int | None = None
    span: int = 1  # how many sequences it uses
    note: dict[str, Any] | None = None  # what it does instead of a batch; it then takes no version
    wall: int | None = None  # its time in the history, if nothing else tells
    marks: dict[str, Any] | None = None  # a note that is carried out if the batch is applied


def pack(entry: Entry, joint: int) -> bytes:
    """`joint` is the position of the first among the entries that are repaired together."""
    (names, rows, multiple), *rest = entry
    columns = np.ascontiguousarray(rows.T)
    largest = np.abs(columns).max(axis=1, initial=0).tolist()
    return msgpack.encode([joint, names, list(map(_narrowed, columns, largest)), *rest, multiple])


def unpack(body: bytes) -> tuple[Entry, int | None]:
    """Return the entry and its joint. One of format 1 has none, and starts with five lists."""
    fields = msgpack.decode(body)
    if isinstance(fields[0], list):
        op, u, v, weight, time = fields[0]
        return Entry(Batch.of_pairs(u, v, op, weight, time), *fields[1:]), None
    joint, names, columns, *rest = fields
    rows = np.empty((len(columns[0]), 5), np.int64)  # an op takes one byte
    for at, column in enumerate(columns if len(rows) else ()):
        rows[:, at] = np.frombuffer(column, f"<i{len(column) // len(rows)}")
    multiple = rest.pop() if len(rest) > _IN_FORMAT_2 else 1
    return Entry(Batch(names, rows, multiple), *rest), joint


def joint_of(body: bytes) -> int | None:
    first = msgpack.decode(msgpack.decode(body, type=list[Raw])[0])
    return first if isinstance(first, int) else None


def _narrowed(column: Array, largest: int) -> bytes:
    size = next(size for size in (1, 2, 4, 8) if largest.bit_length() < 8 * size)
    return column.astype(f"<i{size}").tobytes()
