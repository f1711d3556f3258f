"""Where blocks lie: in memory, or in a folder with a file for each whole tree and what follows it.

Files only grow, and go as a whole. None is synced before a checkpoint lists it: a restart cuts the
folder back to that list, and the log brings back the rest.
"""

import logging
import os
import secrets
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

from msgspec import msgpack

from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.past.blocks import Block, Packed

log = logging.getLogger("infoflow")

FOREVER = 2**62
"""The span that keeps everything."""


class GoneError(InputError):
    """A version is no longer kept."""


@dataclass
class Record:
    """What is known of a block without reading it."""

    last: int  # version
    first_time: int
    last_time: int
    weight: int  # what reading it costs, in rows
    is_whole: bool
    is_tracked: bool
    packed: Packed | None = None  # until it is in a file
    file: str = ""
    start: int = 0
    stop: int = 0

    def fields(self) -> tuple[Any, ...]:
        return astuple(replace(self, packed=None))


def sync_paths(paths: Sequence[Path]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Shelf:
    """One thread writes, and any may `read`. Without a folder, records keep their blocks."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._waiting: list[tuple[Record, bytes]] = []
        self._unsynced: set[str] = set()
        self._latest: tuple[Record, Block] | None = None

    def put(self, record: Record, before: Record | None) -> None:
        """A block that cannot be written now stays in memory, and goes with the next."""
        if self._folder is None:
            return
        if record.is_whole or before is None:
            record.file = f"{record.last:016}-{secrets.token_hex(4)}"
        else:
            record.file, record.start = before.file, before.stop
        data = zlib.compress(msgpack.encode(record.packed), 1)
        record.stop = record.start + len(data)
        self._waiting.append((record, data))
        try:
            self._write(self._folder)
        except OSError as error:
            if len(self._waiting) == 1:
                log.warning("cannot write the history (%s); it waits in memory", error.strerror)

    def _write(self, folder: Path) -> None:
        while self._waiting:
            record, data = self._waiting[0]
            folder.mkdir(exist_ok=True)
            (folder / record.file).touch()
            with (folder / record.file).open("r+b") as out:
                out.seek(record.start)
                out.write(data)
            self._unsynced.add(record.file)
            record.packed = None
            del self._waiting[0]

    def sync(self) -> None:
        if self._folder and (self._waiting or self._unsynced):
            self._write(self._folder)
            files = [self._folder / name for name in self._unsynced]
            sync_paths([*files, self._folder, self._folder.parent])
            self._unsynced.clear()

    def read(self, record: Record) -> Block:
        latest = self._latest
        if latest is None or latest[0] is not record:
            self._latest = latest = record, Block(record.packed or self._fetch(record))
        return latest[1]

    def _fetch(self, record: Record) -> Packed:
        assert self._folder
        path = self._folder / record.file
        try:
            with path.open("rb") as source:
                source.seek(record.start)
                data = source.read(record.stop - record.start)
            return Packed(*msgpack.decode(zlib.decompress(data)))
        except FileNotFoundError:
            raise GoneError(f"version {record.last} is no longer kept") from None
        except zlib.error:
            raise UnavailableError(f"the history's file {record.file} is damaged") from None

    def drop(self, records: Sequence[Record]) -> None:
        files = {record.file for record in records}
        self._waiting = [each for each in self._waiting if each[0].file not in files]
        self._unsynced -= files
        for name in sorted(files) if self._folder else ():
            assert self._folder
            with suppress(OSError):  # the next start tries again
                (self._folder / name).unlink()

    def recover(self, records: list[Record]) -> list[Record]:
        """Return the latest records that are there without a gap, and remove all else."""
        if self._folder is None:
            return records
        sizes = {path.name: path.stat().st_size for path in self._folder.glob("[0-9]*-*")}
        lost = {record.file for record in records if sizes.get(record.file, 0) < record.stop}
        gap = max((i for i, record in enumerate(records, 1) if record.file in lost), default=0)
        stops = {record.file: record.stop for record in records[gap:]}
        for name, size in sizes.items():
            if name not in stops:
                (self._folder / name).unlink()
            elif size > stops[name]:
                os.truncate(self._folder / name, stops[name])
        return records[gap:]
