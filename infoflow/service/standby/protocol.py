"""What a primary sends a standby: frames of MessagePack, each after its length and checksum.

The first frame is an `Offer`. Log entries follow it, or else the pieces of a checkpoint. An empty
frame ends the answer, so that none that was cut short passes for whole.
"""

import zlib
from collections.abc import Iterator
from typing import IO, Any

import msgspec
from msgspec import msgpack

from infoflow.stream.lineage.lineage import Lineage

LOG, CHECKPOINT = "/v1/replication/log", "/v1/replication/checkpoint"


class Offer(msgspec.Struct):
    format: int
    lineage: Lineage  # without branches, if the standby is on the last one
    settings: dict[str, str]
    options: dict[str, int]  # track, history and max-jump; 0 is off
    position: int  # of the tip
    version: int  # of the tip
    start: int | None = None  # the position that the entries follow, or the checkpoint covers


def frame(content: object) -> bytes:
    body = msgpack.encode(content)
    return len(body).to_bytes(8) + zlib.crc32(body).to_bytes(4) + body


END = bytes(12)


def read_frames(source: IO[bytes]) -> Iterator[Any]:
    while (head := source.read(12)) != END:
        size, body = int.from_bytes(head[:8]), b""
        if len(head) == 12 and size < 1 << 36:
            body = source.read(size)
        if not body or zlib.crc32(body) != int.from_bytes(head[8:]):
            raise ConnectionError("the primary's answer is cut short or damaged")
        yield msgpack.decode(body)


def read_offer(frames: Iterator[Any]) -> Offer:
    try:
        return msgspec.convert(next(frames, None), Offer)
    except msgspec.ValidationError:
        raise ConnectionError("the primary is another release of infoflow") from None
