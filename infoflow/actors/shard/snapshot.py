"""An exact copy of a shard, as messages that make another shard the same.

Item numbers and free lists must carry over, so the copy is of raw arrays. Pickling finds them,
whatever fields a shard has. No array of a shard may be a view of another, as they are copied apart.
"""

import pickle
from typing import Any

import numpy as np

from infoflow.actors.protocol.messages import Fill, Outline

_BLOCK = 1 << 16
_BLOCKS_A_PART = 64


def _taken_apart(fields: dict[str, Any]) -> tuple[bytes, list[memoryview]]:
    buffers: list[pickle.PickleBuffer] = []
    frame = pickle.dumps(fields, protocol=5, buffer_callback=buffers.append)
    return frame, [buffer.raw() for buffer in buffers]


def part_of(fields: dict[str, Any], part: int) -> Outline | Fill | None:
    frame, arrays = _taken_apart(fields)
    if not part:
        return Outline(frame, [len(array) for array in arrays])
    first, blocks = (part - 1) * _BLOCKS_A_PART, []
    for number, array in enumerate(arrays):
        starts = range(0, len(array), _BLOCK)
        for start in starts[max(first, 0) : max(first + _BLOCKS_A_PART, 0)]:
            block = bytes(array[start : start + _BLOCK])
            if block != bytes(len(block)):  # spare capacity is mostly zeros
                blocks.append((number, start, block))
        first -= len(starts)
    return Fill(blocks) if first < 0 else None


def outlined(outline: Outline) -> dict[str, Any]:
    buffers = [np.zeros(size, np.uint8).data for size in outline.sizes]
    fields: dict[str, Any] = pickle.loads(outline.frame, buffers=buffers)
    return fields


def fill(fields: dict[str, Any], part: Fill) -> None:
    _, arrays = _taken_apart(fields)
    for number, start, block in part.blocks:
        arrays[number][start : start + len(block)] = block
