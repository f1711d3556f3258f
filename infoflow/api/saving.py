"""An engine's whole state, apart from the engine: for a file, a pickle or a copy."""

import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import msgpack

from infoflow.engine.base.errors import InputError, show
from infoflow.past.recorder import Recorder
from infoflow.results.files import replacing
from infoflow.stream.durable.archive import Archive
from infoflow.stream.durable.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from infoflow.stream.durable.ids import decode_id, encode_id
from infoflow.stream.engines.embedded import Embedded
from infoflow.tracking.tracker import Tracker


class Frozen(NamedTuple):
    """The archive knows a node only by its place in `ids`."""

    settings: dict[str, Any]
    archive: Archive
    ids: list[Hashable]


def freeze(settings: dict[str, Any], core: Embedded, past: Recorder) -> Frozen:
    frozen, places = Frozen(settings, Archive(), []), dict[Hashable, int]()

    def place_of(name: Hashable) -> int:
        # Equal ids of different types, such as 1 and 1.0, may each have had their time.
        key = name if type(name) in (str, int) else (id(name),)
        if key not in places:
            places[key] = len(frozen.ids)
            frozen.ids.append(name)
        return places[key]

    with core.graph.lock:
        saved, tracker = core.save(), core.tracker
        saved = saved._replace(names=list(map(place_of, saved.names)))
        tracking = {"next_id": tracker.next_id, "state": tracker.save()} if tracker else None
        write_checkpoint(frozen.archive, Checkpoint(saved, {}, [], tracking, past.save(place_of)))
    return frozen


def thaw(frozen: Frozen, core: Embedded) -> Recorder:
    """Fill a new core of the same settings, and return its past."""
    checkpoint, name_at = read_checkpoint(frozen.archive), frozen.ids.__getitem__
    assert checkpoint
    places: list[Any] = checkpoint.engine.names
    core.load(checkpoint.engine._replace(names=list(map(name_at, places))))
    if tracking := checkpoint.tracking:
        core.tracker = Tracker(core.graph, tracking["next_id"])
        core.tracker.load(checkpoint.engine.edges(), tracking["state"])
    past = Recorder()
    past.load(checkpoint.past, core, name_at)
    return past


def write_file(frozen: Frozen, path: object) -> None:
    part = {"settings": frozen.settings, "ids": list(map(encode_id, frozen.ids))}
    frozen.archive.save([("engine", msgpack.encode(part))])
    with replacing(_path(path)) as out:
        frozen.archive.write(out.buffer)  # type: ignore[attr-defined]


def read_file(path: object) -> Frozen:
    archive = Archive.read(_path(path))
    part = msgpack.decode(next(archive.parts("engine")))
    return Frozen(part["settings"], archive, list(map(decode_id, part["ids"])))


def _path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected a path, not {show(given)}")
    return Path(given)
