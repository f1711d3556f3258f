"""A row an edge: delimited text, or JSON Lines."""

from collections.abc import Iterator
from itertools import chain

from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.decoding import MAX_LINE, Block, text_blocks
from infoflow.stream.readers.common.opening import Bytes
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.files.delimited import read_table
from infoflow.stream.readers.files.jsonlines import is_json, read_json_lines


def read(data: Bytes, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    blocks = text_blocks(data, options.encoding, tally)
    seen: list[Block] = []
    json, size = None, 0
    while json is None and size <= MAX_LINE and (block := next(blocks, None)):
        seen.append(block)
        json, size = is_json(block), size + len(block.text)
        if options.comments is False and json is None:
            break
    reader = read_json_lines if json and options.delimiter is None else read_table
    return reader(chain(seen, blocks), options, times, tally)
