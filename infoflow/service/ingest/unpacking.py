"""A parsed body's updates as a table, whether they came by row or by column.

Numbers that no array holds exactly stay bytes, as they were written.
"""

from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec import Raw

from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.parsing import Body, Format, Row, too_many
from infoflow.stream.events.columns import Column
from infoflow.stream.events.tables import Table


def table_of(body: Body, format: Format, max_updates: int) -> Table:
    if body.columns is msgspec.UNSET and body.updates is not msgspec.UNSET:
        return _from_rows(body.updates, format)
    if body.columns is msgspec.UNSET or body.updates is not msgspec.UNSET:
        raise InputError("the body needs either `updates` or `columns`")
    columns = {}
    for name, written in msgspec.structs.asdict(body.columns).items():
        if written:
            try:
                columns[name] = _column(name, bytes(written), format, max_updates)
            except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
                raise _misshapen(name, str(error), format.is_list(bytes(written))) from None
    return Table(**columns)


def _from_rows(rows: list[Row], format: Format) -> Table:
    ops, times = [row.op for row in rows], [row.t for row in rows]
    return Table(
        Column.listing([row.u for row in rows]),
        Column.listing([row.v for row in rows]),
        _numbers([row.w or format.one for row in rows], format),
        Column.of_repeats(ops) if ops.count("add") < len(ops) else None,
        _numbers(times, format) if any(times) else None,
    )


def _numbers(cells: list[Raw], format: Format) -> Column:
    array = format.numbers(format.join(cells)) if all(cells) else None
    return _as_written(cells) if array is None else Column(array)


def _as_written(cells: Sequence[Raw]) -> Column:
    return Column.of_repeats([bytes(cell) or None for cell in cells])


def _column(name: str, written: bytes, format: Format, max_updates: int) -> Column:
    if format.is_list(written):
        return _listed(name, written, format, max_updates)
    packed = format.packed.decode(written)
    type = np.dtype(packed.type)
    if len(packed.data) % type.itemsize:
        raise InputError(f"column {name}: {len(packed.data):,} bytes are no whole number of {type}")
    if len(packed.data) > max_updates * type.itemsize:
        raise too_many(max_updates)
    data = np.frombuffer(packed.data, type.newbyteorder("<")).astype(type)
    if not packed.values:
        return Column(data)
    if type.kind != "i" or not format.is_list(bytes(packed.values)):
        raise InputError(f"column {name}: values must be a list, and data its places as integers")
    values = _listed(name, bytes(packed.values), format, max_updates)
    if (outside := (data < 0) | (data >= len(values))).any():
        index = int(outside.argmax())
        raise InputError(f"column {name} has no value at the place {data[index]}", index)
    if values.values is None and name in ("u", "v"):
        return Column(data, values.data.tolist())
    return Column(values.data.take(data), values.values)


def _listed(name: str, items: bytes, format: Format, most: int) -> Column:
    if format.is_longer(items, most):
        raise too_many(most)
    if name == "op":
        return Column.of_repeats(format.texts.decode(items))
    array = format.numbers(items)
    if name in ("w", "t"):
        return _as_written(format.cells.decode(items)) if array is None else Column(array)
    if array is None or array.dtype.kind == "f":
        return Column.listing(format.ids.decode(items))
    return Column(array)


def _misshapen(name: str, message: str, by_row: bool) -> InputError:
    cause, _, place = message.partition(" - at `$[")
    index = int(place[:-2]) if by_row and place[:-2].isdecimal() else None
    return InputError(f"column {name}: {cause[0].lower()}{cause[1:160]}", index)
