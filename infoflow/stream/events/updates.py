"""Updates as users give them, and batches as engines take them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from itertools import chain
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.base.rows import ADD, OP, REMOVE_NODE, SET, TIME, WEIGHT, U, V
from infoflow.stream.events.aging import Aging
from infoflow.stream.events.columns import Column
from infoflow.stream.events.numbers import MAX_EPOCH, Number, Time, exact, parse_time, to_units
from infoflow.stream.events.steps import packed, packed_column

MAX_ID_BYTES = 1024

OPS = {"add": ADD, "set": SET, "remove": SET, "remove_node": REMOVE_NODE}
_MAX_REMEMBERED = 4096
_MANY = 32  # triples, which are quicker by column
_PRECISE = 2**44  # below this, a float product errs by under 0.01

Cells: TypeAlias = Array | Sequence[int] | int


@dataclass(frozen=True, slots=True)
class Update:
    """One update of a batch. `remove` needs no `w`, and `remove_node` only `u`."""

    u: Hashable
    v: Hashable = None
    w: Number = 1
    op: Literal["add", "set", "remove", "remove_node"] = "add"
    t: Time | None = None

    def __post_init__(self) -> None:
        check_op(self.op)


class Batch(NamedTuple):
    """Checked updates as the rows of rows.py, but U and V are places among `names`.

    Weights count a `multiple` of the resolution, and times are in microseconds or 0 if unused.
    Every name is used, and they stand in the order of their first use, which numbers the new nodes.
    One may be listed twice.
    """

    names: list[Hashable]
    rows: Array
    multiple: int = 1

    @classmethod
    def of(
        cls,
        names: list[Hashable],
        ends: Array,
        op: Cells,
        weight: Cells,
        time: Cells,
        multiple: int = 1,
    ) -> "Batch":
        rows = np.empty((len(ends), 5), np.int64)
        rows[:, OP], rows[:, U : V + 1], rows[:, WEIGHT], rows[:, TIME] = op, ends, weight, time
        return cls(names, rows, multiple)

    @classmethod
    def of_pairs(
        cls, u: Sequence[Hashable], v: Sequence[Hashable], op: Cells, weight: Cells, time: Cells
    ) -> "Batch":
        names: list[Hashable] = [None] * (2 * len(u))
        names[::2], names[1::2] = u, v
        return cls.of(names, np.arange(len(names)).reshape(-1, 2), op, weight, time)

    @classmethod
    def empty(cls) -> "Batch":
        return cls([], np.empty((0, 5), np.int64))


def check_op(op: object) -> None:
    if not isinstance(op, str) or op not in OPS:
        raise InputError(f"op {show(op)} is not one of {', '.join(OPS)}")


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
    wide = isinstance(row, list | np.ndarray) and len(row) > 4
    raise InputError(
        f"expected (u, v), (u, v, weight) or (u, v, weight, time), not {show(row)}"
        + "; for a matrix or an edge index, pass input_format='matrix' or 'edge-index'" * wide
    )


class Encoder:
    """Checks all that can be checked of updates without seeing the graph, node ids aside."""

    def __init__(self, resolution: Fraction, aging: Aging | None, dated: bool = False) -> None:
        """With `dated`, the window or half-life has a unit, and so times must really be seconds."""
        self.resolution = resolution
        self.aging = aging
        self.dated = dated
        self._units: dict[tuple[type, Any], int] = {}
        whole = resolution.numerator == 1 and resolution.denominator < WEIGHT_LIMIT
        self._scale = resolution.denominator if whole else 0

    def encode(self, updates: object) -> Batch:
        """Read `Update`s, or tuples that add."""
        if type(updates) is list:
            if len(updates) >= _MANY and (batch := self._triples(updates)):
                return batch
        elif isinstance(updates, str | bytes) or not isinstance(updates, Iterable):
            raise InputError(f"expected a list of updates, not {show(updates)}")
        names: list[Hashable] = []
        cells: list[int] = []
        for index, update in enumerate(updates):
            try:
                if type(update) is tuple and len(update) == 3:
                    cells += self._row(names, "add", *update, None)
                elif isinstance(update, Update):
                    cells += self._row(names, update.op, update.u, update.v, update.w, update.t)
                else:
                    cells += self._row(names, "add", *fields_of(update))
            except InputError as error:
                raise InputError(error.cause, index) from None
        weights, multiple = packed(cells[WEIGHT::5], self.resolution)
        if multiple > 1:
            cells[WEIGHT::5] = weights.tolist()
        return Batch(names, np.array(cells, np.int64).reshape(-1, 5), multiple)

    def encode_one(self, op: str, u: Hashable, v: Hashable, w: Any, t: Any) -> Batch:
        names: list[Hashable] = []
        row = self._row(names, op, u, v, w, t)
        if abs(row[WEIGHT]) >= WEIGHT_LIMIT:
            return self.encode([Update(u, v, w, cast(Any, op), t)])
        return Batch(names, np.array([row], np.int64))

    def _triples(self, updates: list[Any]) -> Batch | None:
        """Return None unless all are (u, v, w), of which only the weight can be wrong."""
        if self.aging or set(map(type, updates)) != {tuple} or set(map(len, updates)) != {3}:
            return None
        names = list(chain.from_iterable(updates))
        weights, multiple = self.all_units(Column.of_numbers(names[2::3]))
        del names[2::3]
        return Batch.of(names, np.arange(len(names)).reshape(-1, 2), ADD, weights, 0, multiple)

    def _row(
        self, names: list[Hashable], op: str, u: Hashable, v: Hashable, w: Any, t: Any
    ) -> tuple[int, ...]:
        weight = self.units(w) if op == "add" or op == "set" else 0
        if op == "set" and weight < 0:
            raise InputError(f"cannot set the negative weight {show(w)}")
        time = 0 if t is None else self.time(t)
        if self.aging:
            self.aging.check(op, weight, t is not None)
        place = len(names)
        names += u, u if op == "remove_node" else v
        return OPS[op], place, place + 1, weight, time

    def time(self, t: Any) -> int:
        time = parse_time(t)
        if self.dated and abs(time) >= MAX_EPOCH and not isinstance(t, datetime | np.datetime64):
            raise InputError(
                f"time {show(t)} looks like milliseconds or finer, but "
                f"{'the half-life' if self.aging is Aging.DECAY else 'the window'} has a unit; "
                "give seconds, a datetime or a datetime64"
            )
        return time

    def all_units(self, weights: Column) -> tuple[Array, int]:
        return packed_column(weights, self.units, self.resolution)

    def units(self, w: Any) -> int:
        if type(w) is int and 0 < abs(w * self._scale) < WEIGHT_LIMIT:
            return w * self._scale
        if type(w) is float and 0.75 < abs(product := w * self._scale) < _PRECISE:
            # Unless this is near a tie, the float's shortest decimal rounds the same way.
            nearest = round(product)
            if abs(product - nearest) < 0.49:
                return nearest
        # The type is part of the key: 0.1 and Fraction(0.1) are equal, but mean different weights.
        try:
            return self._units[type(w), w]
        except (KeyError, TypeError):
            units = to_units(exact(w, "weight"), self.resolution)
        if len(self._units) < _MAX_REMEMBERED:
            self._units[type(w), w] = units
        return units
