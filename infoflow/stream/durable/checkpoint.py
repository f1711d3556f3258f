"""A checkpoint's parts, in MessagePack. A column is a string of little-endian integers.

A part may have any length, as the store cuts it into chunks. A change here needs a step in
`migrations`.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from msgspec import msgpack

from infoflow.engine.base.arrays import Array
from infoflow.engine.tree.image import EdgeImage, TreeImage
from infoflow.stream.engines.core import Saved
from infoflow.stream.events.window import EVENT

_TREE = {"number": "<i8", "home": "<i4", "parent": "<i4", "p": "<i8", "q": "<i8", "id": "<i8"}
_EDGES = {"u": "<i4", "v": "<i4", "weight": "<i8", "share": "<i8"}
_EVENTS = {"time": "<i8", "weight": "<i8", "u": "<i4", "v": "<i4"}
_SCALARS = ("names", "version", "next_id", "next_number", "now")


class Parts(Protocol):
    """A data folder's `Store`, or an `Archive`."""

    def save(self, parts: Iterable[tuple[str, bytes]]) -> None: ...
    def parts(self, kind: str) -> Iterator[bytes]: ...


class Checkpoint(NamedTuple):
    engine: Saved
    producers: dict[str, int]
    feed: list[bytes]
    tracking: dict[str, Any] | None = None
    past: dict[str, Any] | None = None
    parts: dict[str, Any] | None = None  # see parts.py


def write_checkpoint(store: Parts, checkpoint: Checkpoint) -> None:
    store.save((kind, msgpack.encode(part)) for kind, part in _parts(checkpoint))


def _parts(checkpoint: Checkpoint) -> Iterator[tuple[str, dict[str, Any]]]:
    engine, producers, feed, tracking, past, parts = checkpoint
    head = {name: getattr(engine, name) for name in _SCALARS}
    tree = _pack(engine.tree._asdict(), _TREE)
    yield "head", head | {"meter": engine.meter, "tree": tree, "producers": producers, "feed": feed}
    if tracking:
        yield "tracking", tracking
    if past:
        yield "past", past
    if parts:
        yield "parts", parts
    for edges in engine.edges():
        yield "edges", _pack(edges._asdict(), _EDGES)
    for events in engine.events():
        yield "events", _pack(events, _EVENTS)


def read_checkpoint(store: Parts) -> Checkpoint | None:
    """Edges and events are read from the store part by part, as the engine asks for them."""
    head = next(map(msgpack.decode, store.parts("head")), None)
    if head is None:
        return None

    def edges() -> Iterator[EdgeImage]:
        for part in map(msgpack.decode, store.parts("edges")):
            yield EdgeImage(**_unpack(part, _EDGES))

    def events() -> Iterator[Array]:
        for part in map(msgpack.decode, store.parts("events")):
            columns = _unpack(part, _EVENTS)
            found = np.empty(len(columns["time"]), EVENT)
            for name, column in columns.items():
                found[name] = column
            yield found

    tree = TreeImage(**_unpack(head["tree"], _TREE))
    engine = Saved(tree=tree, edges=edges, events=events, **{name: head[name] for name in _SCALARS})
    engine = engine._replace(meter=head.get("meter"))
    tracking = next(map(msgpack.decode, store.parts("tracking")), None)
    past = next(map(msgpack.decode, store.parts("past")), None)
    parts = next(map(msgpack.decode, store.parts("parts")), None)
    return Checkpoint(engine, head["producers"], head["feed"], tracking, past, parts)


def _pack(columns: Mapping[str, Array] | Array, types: dict[str, str]) -> dict[str, bytes]:
    return {name: np.asarray(columns[name], type).tobytes() for name, type in types.items()}


def _unpack(part: dict[str, bytes], types: dict[str, str]) -> dict[str, Array]:
    # Kernels are compiled for writable arrays in the machine's own byte order.
    return {name: np.frombuffer(part[name], type).astype(type[1:]) for name, type in types.items()}
