"""The changes of the latest versions, kept within a budget of bytes."""

import threading
from collections import deque
from fractions import Fraction
from itertools import islice

from msgspec import msgpack

from infoflow.engine.model.changes import Changes

FEED_BYTES = 16 << 20
_OVERHEAD = 64  # what Python spends on an entry beside its bytes


class TooOldError(LookupError):
    """The feed no longer reaches back that far."""


class ChangeFeed:
    """One thread appends, and any may read. The entries appended last stay, however large."""

    def __init__(self, unit: Fraction, budget: int = FEED_BYTES) -> None:
        self._unit, self._budget = unit, budget
        self._lock = threading.RLock()
        self._entries: deque[bytes] = deque()
        self._bytes = 0
        self.newest = 0

    @property
    def oldest(self) -> int:
        """The earliest version from which a reader can follow."""
        with self._lock:
            return self.newest - len(self._entries)

    def append(self, *versions: Changes) -> None:
        """Readers see all of them, or none."""
        self._push([self._encode(changes) for changes in versions])

    def _encode(self, changes: Changes) -> bytes:
        if changes._unit == self._unit and changes.scale == 1:
            return msgpack.encode(changes._rows)
        factors = {"unit": str(changes._unit), "scale": str(changes.scale)}
        return msgpack.encode({"rows": changes._rows, **factors})

    def _decode(self, version: int, entry: bytes) -> Changes:
        stored = msgpack.decode(entry)
        if isinstance(stored, list):
            return Changes(version, self._unit, stored)
        changes = Changes(version, Fraction(stored["unit"]), stored["rows"])
        changes.scale = Fraction(stored["scale"])
        return changes

    def _push(self, entries: list[bytes]) -> None:
        with self._lock:
            self._entries += entries
            self._bytes += sum(map(len, entries)) + _OVERHEAD * len(entries)
            self.newest += len(entries)
            while self._bytes > self._budget and len(self._entries) > len(entries):
                self._bytes -= len(self._entries.popleft()) + _OVERHEAD

    def since(self, version: int, max_bytes: int = 1 << 20) -> list[Changes]:
        """Return the changes that follow a version, stopping once they pass `max_bytes`."""
        with self._lock:
            behind = max(self.newest - version, 0)
            if behind > len(self._entries):
                oldest = self.newest - len(self._entries)
                raise TooOldError(f"version {version} is too old; the feed starts at {oldest}")
            entries = list(islice(reversed(self._entries), behind))
        found: list[Changes] = []
        while entries and max_bytes > 0:
            max_bytes -= len(entries[-1]) + _OVERHEAD
            found.append(self._decode(version + len(found) + 1, entries.pop()))
        return found

    def tail(self, max_bytes: int) -> list[bytes]:
        """Return as many of the latest entries as fit, for `restore`."""
        found = []
        for entry in reversed(self._entries):
            max_bytes -= len(entry) + _OVERHEAD
            if max_bytes < 0:
                break
            found.append(entry)
        return found[::-1]

    def restore(self, tail: list[bytes], version: int) -> None:
        with self._lock:
            self._entries.clear()
            self._bytes, self.newest = 0, version - len(tail)
            for entry in tail:
                self._push([entry])
