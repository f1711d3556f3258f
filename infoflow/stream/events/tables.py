"""Updates by column, and the batch that they make."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD, REMOVE_NODE, SET
from infoflow.stream.events.columns import Column, in_order
from infoflow.stream.events.numbers import MAX_EPOCH, MAX_SECONDS, MICROSECONDS, parse_time
from infoflow.stream.events.updates import OPS, Batch, Encoder, Update, check_op

_OP_NAMES = list(OPS)
_KERNEL_OPS = np.array(list(OPS.values()))


@dataclass(frozen=True)
class Table:
    """The fields of `Update`, unchecked. An absent one has its default in every row."""

    u: Column
    v: Column
    w: Column | None = None
    op: Column | None = None
    t: Column | None = None

    def __post_init__(self) -> None:
        for name, column in self.columns().items():
            if len(column) != len(self):
                raise InputError(
                    f"the columns u and {name} differ in length: {len(self):,} and {len(column):,}"
                )

    def __len__(self) -> int:
        return len(self.u)

    def columns(self) -> dict[str, Column]:
        return {name: column for name, column in vars(self).items() if column is not None}

    def head(self, length: int) -> "Table":
        return Table(**{name: column.head(length) for name, column in self.columns().items()})

    def updates(self) -> Iterator[Update]:
        """Yield the equivalent list, which is the slow way."""
        columns = self.columns()
        for index, cells in enumerate(zip(*columns.values(), strict=True)):
            try:
                yield Update(**dict(zip(columns, cells, strict=True)))
            except InputError as error:
                raise InputError(error.cause, index) from None

    def by_op(self, check: Callable[[Any], object] = check_op) -> tuple["Table", Array]:
        """Return the table with a 0 in each cell that its row's op ignores, and the rows' ops."""
        if self.op is None:
            return self, np.full(len(self), ADD)

        def place(op: Any) -> int:
            check(op)
            return _OP_NAMES.index(op)

        places = self.op.integers(place)
        ops = _KERNEL_OPS[places]
        v = self.v.blanked(ops == REMOVE_NODE)
        w = self.w or Column(np.ones(len(self), np.int64))
        return Table(
            self.u, v, w.blanked(places >= _OP_NAMES.index("remove")), self.op, self.t
        ), ops

    def to_batch(self, encoder: Encoder) -> Batch:
        try:
            return self._checked(encoder)
        except InputError:
            # Row by row, the first fault is found, and worded as that of a list.
            return encoder.encode(self.updates())

    def _checked(self, encoder: Encoder) -> Batch:
        table, ops = self.by_op()
        weights, multiple = encoder.all_units(table.w or Column.constant(1, len(self)))
        negative = weights < 0
        if (negative & (ops == SET)).any() or (
            encoder.aging and (table.t is None or negative.any() or (ops != ADD).any())
        ):
            raise InputError("an update is refused")
        convert = parse_time if encoder.aging else lambda t: 0 if t is None else parse_time(t)
        times = 0 if table.t is None else microseconds(table.t, convert)
        if encoder.dated and np.abs(times).max(initial=0) >= MAX_EPOCH:
            raise InputError("a time may be in milliseconds")
        return Batch.of(*ends_of(table.u, table.v, ops), ops, weights, times, multiple)


def ends_of(u: Column, v: Column, ops: Array) -> tuple[list[Hashable], Array]:
    """Return the names as a batch lists them, and each row's two places among them."""
    (first, sources), (second, targets) = u.coded(), v.coded()
    second = np.where(ops == REMOVE_NODE, first, second.astype(np.int64) + len(sources))
    ends, names = in_order(np.column_stack([first, second]), [*sources, *targets])
    return names, ends


def microseconds(times: Column, convert: Callable[[Any], int]) -> Array:
    """`convert` is for the single times that are no plain numbers or dates."""
    if times.values is None and times.data.dtype.kind == "M":
        seconds = times.data.astype("M8[s]").view(np.int64)  # NaT is the least integer
        if ((seconds > -MAX_SECONDS) & (seconds < MAX_SECONDS)).all():
            return times.data.astype("M8[us]").view(np.int64)
    return times.integers(convert, MICROSECONDS, MAX_SECONDS * MICROSECONDS)
