"""Reading delimited text: find its dialect, then cut and convert each block."""

from collections.abc import Iterator
from itertools import chain

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.decoding import MAX_LINE, Block
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.sides import notice_two_kinds
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import Times
from infoflow.stream.readers.common.weights import Weights
from infoflow.stream.readers.files.cells import Converter
from infoflow.stream.readers.files.delimiter import NAMES
from infoflow.stream.readers.files.dialect import TAGGED_ROW, Dialect, find_dialect, is_remark
from infoflow.stream.readers.files.fields import (
    filled,
    split_leniently,
)
from infoflow.stream.readers.files.header import MAX_TITLES
from infoflow.stream.readers.files.table import Table, comment_or_edge


def read_table(
    blocks: Iterator[Block], options: ReadOptions, times: bool, tally: Tally, sheet: bool = False
) -> Iterator[Rows]:
    sample, dialect = _sample(blocks, options, tally)
    if dialect is None:
        return
    if options.bipartite is None:
        notice_two_kinds(dialect.names, dialect.columns)
    if not sheet:
        tally.describe(f"separated by {NAMES.get(dialect.delimiter, show(dialect.delimiter))}")
    table = Table(dialect, times, tally)
    usual = None if dialect.delimiter == ";" else "."
    converter = Converter(
        Weights(options.decimal, usual, tally), Times(options, tally, bool(dialect.names)), tally
    )
    for block in chain(sample, blocks):
        yield converter.rows(*table.cells(block))
    table.finish()


def _sample(
    blocks: Iterator[Block], options: ReadOptions, tally: Tally
) -> tuple[list[Block], Dialect | None]:
    """Take blocks until they show the dialect. On a pipe, a title or a header may come alone."""
    sample: list[Block] = []
    for block in blocks:
        sample.append(block)
        enough = len(sample) > MAX_TITLES or sum(len(text) for _, text in sample) > MAX_LINE
        lines = [line.strip() for _, line in block.lines()]
        if all(not line or is_remark(line, options.comments) for line in lines):
            if enough and options.comments is None and all(map(TAGGED_ROW.fullmatch, lines)):
                break
            if enough and not find_dialect(sample, options):
                for _, line in sample.pop(0).lines():  # memory stays bounded
                    tally.skip("comment" if line.strip() else "empty")
        elif enough or _shows_an_edge(sample, options):
            break
    dialect = find_dialect(sample, options)
    if dialect is None:
        for number, line in chain.from_iterable(block.lines() for block in sample):
            if options.comments is None and TAGGED_ROW.fullmatch(line):
                raise comment_or_edge(number, line)
            tally.skip("comment" if is_remark(line.strip()) else "empty")
    return sample, dialect


def _shows_an_edge(sample: list[Block], options: ReadOptions) -> bool:
    if sample[-1].text.count("\n") > MAX_TITLES:
        return True
    try:
        dialect = find_dialect(sample, options)
    except InputError:
        return sample[-1].first + sample[-1].text.count("\n") > 3
    return dialect is not None and any(
        number >= dialect.start and len(filled(split_leniently(line, dialect.delimiter))) > 1
        for number, line in sample[-1].lines()
    )
