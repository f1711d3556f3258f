"""Parquet, a batch at a time."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO
from uuid import UUID

from infoflow.engine.base.errors import InputError, show
from infoflow.extras import need
from infoflow.stream.events.numbers import to_microseconds
from infoflow.stream.events.rows import Places, Rows
from infoflow.stream.readers.common.columns import Columns
from infoflow.stream.readers.common.layout import headed_columns
from infoflow.stream.readers.common.opening import ExpansionError
from infoflow.stream.readers.common.options import PER_SECOND, ReadOptions
from infoflow.stream.readers.common.sides import notice_two_kinds
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import Times
from infoflow.stream.readers.common.weights import Weights
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.objects.values import float_texts

pa = need("pyarrow", "parquet")
pq = need("pyarrow.parquet", "parquet")


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    tally.describe("Parquet")
    with ExitStack() as stack:
        if not stream.seekable():  # the schema is at the end
            spool = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, spool)
            stream = spool
        try:
            yield from _rows(stream, options, times, tally)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"cannot read the Parquet file: {show(str(error))}") from None


def _rows(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=1 << 20)
    names = file.schema_arrow.names
    chosen = _choose(file.schema_arrow, options)
    tally.describe(chosen.describe(names))
    if options.bipartite is None:
        notice_two_kinds(names, chosen)
    wanted = [names[at] for at in chosen[: 3 + times] if at is not None]
    for name in wanted:
        if names.count(name) > 1 or pa.types.is_nested(file.schema_arrow.field(name).type):
            raise InputError(f"the column {show(name)} is not one column of single values")
    weights = Weights(_spelling(file, chosen.weight, options).decimal, ".", tally)
    clock = Times(_spelling(file, chosen.time, options), tally, named=False)
    first = 1
    if tally.most_bytes:
        _check_size(stream, file.metadata, wanted, tally.most_bytes)
    for batch in file.iter_batches(cells.RUN, columns=wanted, use_threads=False):
        column = {name: _plain(batch.column(name)) for name in wanted}
        texts = [""] * len(batch)
        if chosen.weight is not None:
            texts = _texts(column[wanted[2]])
            tally.weightless += texts.count("")
        columns = [*(_ids(column[name]) for name in wanted[:2]), cells.studied(texts, weights)]
        if times and chosen.time is not None:
            stamps = column[wanted[-1]]
            typed = pa.types.is_timestamp(stamps.type) or pa.types.is_date(stamps.type)
            columns.append(_instants(stamps) if typed else cells.studied(_texts(stamps), clock))
        yield cells.converted(Places("row", range(first, first + len(batch))), columns, tally)
        first += len(batch)


def _check_size(stream: BinaryIO, metadata: Any, wanted: list[str], most: int) -> None:
    """Count the pages, and then text at each use, which a dictionary holds only once."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    if sum(group.total_byte_size for group in groups) > most:
        raise ExpansionError(most)
    file, size = pq.ParquetFile(stream, read_dictionary=wanted), 0
    compute = need("pyarrow.compute", "parquet")
    for batch in file.iter_batches(cells.RUN, columns=wanted, use_threads=False):
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                lengths = compute.binary_length(column.dictionary).take(column.indices)
                size += compute.sum(lengths).as_py() or 0
            else:
                size += column.nbytes
        if size > most:
            raise ExpansionError(most)


def _choose(schema: Any, options: ReadOptions) -> Columns:
    names = schema.names
    if options.columns is None and names in (["0", "1"], ["0", "1", "2"]):  # pandas' unnamed
        return Columns(*range(len(names)))
    # The types tell what a text file's first rows would. A saved index is no column of the user's.
    names = ["" if name.startswith("__index_level_") else name for name in names]
    sample = ["1" if _is_number(field.type) else "" for field in schema]
    return headed_columns(names, [sample], options.columns)


def _is_number(kind: Any) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _spelling(file: Any, at: int | None, options: ReadOptions) -> ReadOptions:
    """--decimal is about text. Numbers that become text here have a point."""
    numeric = at is not None and _is_number(file.schema_arrow.field(at).type)
    return replace(options, decimal=".") if numeric else options


def _plain(column: Any) -> Any:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _texts(column: Any) -> list[str]:
    """A null is empty, and a float is its shortest decimal."""
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    if pa.types.is_float16(column.type):
        texts = float_texts(column.to_numpy(zero_copy_only=False))
        return [t if ok else "" for t, ok in zip(texts, column.is_valid().tolist(), strict=True)]
    if isinstance(column.type, pa.BaseExtensionType) or pa.types.is_duration(column.type):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    return list(column.cast(pa.large_string()).fill_null("").to_pylist())


def _sixteen_bytes(value: bytes | None) -> str:
    """A UUID need not be marked as one. Its variant's byte keeps it from being ASCII."""
    if value is None:
        return ""
    text = value.decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else str(UUID(bytes=value))


def _ids(column: Any) -> cells.Column:
    if column.type == pa.binary(16):
        return list(map(_sixteen_bytes, column.to_pylist())), cells.id_of
    if not pa.types.is_floating(column.type):
        return _texts(column), cells.id_of
    limit = 2 ** {16: 11, 32: 24, 64: 53}[column.type.bit_width]

    def whole(value: float | None) -> str:
        """One missing id makes pandas store the whole column as floats."""
        if value is not None and not (abs(value) < limit and value == int(value)):
            raise InputError(f"node id {value} is not a whole number that a float holds exactly")
        return cells.id_of(None if value is None else str(int(value)))

    return column.to_pylist(), whole


def _instants(column: Any) -> cells.Column:
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    per_second = PER_SECOND[column.type.unit]

    def instant(ticks: int | None) -> int | None:
        return None if ticks is None else to_microseconds((ticks, per_second), "time")

    return column.cast(pa.int64()).to_pylist(), instant
