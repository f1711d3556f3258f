"""All edges of one version in a temporary file, sorted there a part at a time."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import IO

import numpy as np

from infoflow.actors.protocol.labels import ends_of, pairs_of
from infoflow.engine.base.arrays import Array

_PART = 1 << 18
_ROW_BYTES = 16  # a pair and a weight


class Spool:
    """Add edges, sort them once, and then read from any thread."""

    def __init__(self, new_file: Callable[[], IO[bytes]], nodes: int) -> None:
        self._new_file = new_file
        self._file = self._open()
        self._lock = threading.Lock()
        self._counts = np.zeros(nodes, np.int64)  # by lower end
        self._length = 0

    def _open(self) -> IO[bytes]:
        file = self._new_file()
        weakref.finalize(self, _discard, file)
        return file

    def add(self, u: Array, v: Array, weight: Array) -> None:
        pairs = pairs_of(u, v)
        np.add.at(self._counts, pairs >> 32, 1)
        _write(self._file, self._length, np.column_stack([pairs, weight]))
        self._length += len(pairs)

    def sort(self) -> None:
        """Deal the edges into runs of nodes that have about a part together, and sort each run."""
        starts = np.cumsum(self._counts) - self._counts
        firsts = np.flatnonzero(np.diff(starts // _PART, prepend=-1))
        bounds = [*starts[firsts].tolist(), self._length]
        unsorted, self._file, ends = self._file, self._open(), bounds[:-1]
        with unsorted:
            for start in range(0, self._length, _PART):
                rows = _sorted(_read(unsorted, start, start + _PART))
                cuts = np.searchsorted(rows[:, 0], firsts[1:] << 32)
                for run, some in enumerate(np.split(rows, cuts)):
                    if len(some):
                        _write(self._file, ends[run], some)
                        ends[run] += len(some)
        for start, stop in zip(bounds, ends, strict=False):
            _write(self._file, start, _sorted(_read(self._file, start, stop)))
        self._file.flush()
        del self._counts

    def read(self, part: slice) -> tuple[Array, Array, Array]:
        start, stop, _ = part.indices(self._length)
        with self._lock:
            rows = _read(self._file, start, stop)
        u, v = ends_of(rows[:, 0])
        return u.astype(np.int32), v.astype(np.int32), rows[:, 1]


def _sorted(rows: Array) -> Array:
    return rows.take(np.argsort(rows[:, 0]), axis=0)


def _write(file: IO[bytes], start: int, rows: Array) -> None:
    file.seek(start * _ROW_BYTES)
    file.write(rows.tobytes())


def _read(file: IO[bytes], start: int, stop: int) -> Array:
    file.seek(start * _ROW_BYTES)
    return np.frombuffer(file.read((stop - start) * _ROW_BYTES), np.int64).reshape(-1, 2)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # it would write what is buffered
        file.close()
