"""Updates as users give them, and batches as engines take them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.base.rows import ADD, REMOVE_NODE, SET
from infoflow.stream.events.numbers import Number, exact, parse_time, to_units

MAX_ID_BYTES = 1024

OPS = {"add": ADD, "set": SET, "remove": SET, "remove_node": REMOVE_NODE}
_MAX_REMEMBERED = 4096


@dataclass(frozen=True, slots=True)
class Update:
    """One update of a batch. `remove` needs no `w`, and `remove_node` only `u`."""

    u: Hashable
    v: Hashable = None
    w: Number = 1
    op: Literal["add", "set", "remove", "remove_node"] = "add"
    t: Number | datetime | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.op, str) or self.op not in OPS:
            raise InputError(f"op {show(self.op)} is not one of {', '.join(OPS)}")


class Batch(NamedTuple):
    """Checked updates by column: weights in units, and times in microseconds or 0 if unused."""

    op: list[int]
    u: list[Hashable]
    v: list[Hashable]
    weight: list[int]
    time: list[int]


def check_id(name: object) -> None:
    try:
        hash(name)
    except TypeError:
        raise InputError(f"node id {show(name)} is not hashable") from None
    if name is None or (name == name) is False:
        raise InputError(f"node id is missing ({name})")
    if isinstance(name, str) and len(name.encode(errors="replace")) > MAX_ID_BYTES:
        raise InputError(f"node id {show(name)} is over the limit of {MAX_ID_BYTES:,} bytes")


def fields_of(row: Any) -> tuple[Any, Any, Any, Any]:
    """Unpack (u, v), (u, v, w) or (u, v, w, t)."""
    if not isinstance(row, str | bytes | Mapping | set | frozenset) and hasattr(row, "__len__"):
        if len(row) == 2:
            u, v = row
            return u, v, 1, None
        if len(row) == 3:
            u, v, w = row
            return u, v, w, None
        if len(row) == 4:
            u, v, w, t = row
            return u, v, w, t
    raise InputError(f"expected (u, v), (u, v, weight) or (u, v, weight, time), not {show(row)}")


class Encoder:
    """Checks all that can be checked of updates without seeing the graph, node ids aside."""

    def __init__(self, resolution: Fraction, windowed: bool) -> None:
        self.resolution = resolution
        self.windowed = windowed
        self._units: dict[tuple[type, Any], int] = {}

    def encode(self, updates: Iterable[Update | Sequence[Any]]) -> Batch:
        if isinstance(updates, str | bytes) or not isinstance(updates, Iterable):
            raise InputError(f"expected a list of updates, not {show(updates)}")
        batch = Batch([], [], [], [], [])
        for index, update in enumerate(updates):
            try:
                if type(update) is tuple and len(update) == 3:
                    self.append(batch, "add", *update, None)
                elif isinstance(update, Update):
                    self.append(batch, update.op, update.u, update.v, update.w, update.t)
                else:
                    self.append(batch, "add", *fields_of(update))
            except InputError as error:
                raise InputError(error.cause, index) from None
        return batch

    def append(self, batch: Batch, op: str, u: Hashable, v: Hashable, w: Any, t: Any) -> None:
        weight = self.units(w) if op == "add" or op == "set" else 0
        if op == "set" and weight < 0:
            raise InputError(f"cannot set the negative weight {show(w)}")
        time = 0 if t is None else parse_time(t)
        if self.windowed:
            check_windowed(op, weight, t is not None)
        batch.op.append(OPS[op])
        batch.u.append(u)
        batch.v.append(u if op == "remove_node" else v)
        batch.weight.append(weight)
        batch.time.append(time)

    def units(self, w: Any) -> int:
        # The type is part of the key: 0.1 and Fraction(0.1) are equal, but mean different weights.
        try:
            return self._units[type(w), w]
        except (KeyError, TypeError):
            units = to_units(exact(w, "weight"), self.resolution)
        if len(self._units) < _MAX_REMEMBERED:
            self._units[type(w), w] = units
        return units


def check_windowed(op: str, weight: int, timed: bool) -> None:
    if op != "add":
        raise InputError(f"{op} is refused with a window, where weights only come and expire")
    if weight < 0:
        raise InputError("a negative weight is refused with a window")
    if not timed:
        raise InputError("with a window, every event needs a time")
