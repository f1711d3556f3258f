"""What readers see of tracking: the groups, the rings, and the latest events within a budget."""

import threading
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Sequence
from operator import itemgetter

from msgspec import msgpack

from infoflow.engine.base.errors import InputError
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.events import Event, News, redo, undo
from infoflow.rings.ring import Ring
from infoflow.stream.durable.change_feed import FEED_BYTES, TooOldError
from infoflow.tracking.tracker import Tracker

_OVERHEAD = 160  # what Python spends on an entry beside its bytes

Tail = tuple[int, Sequence[tuple[int, bytes]]]
"""The version from which some entries follow, and those entries."""


class EventFeed:
    """One thread writes, and any may read. Only versions that have events take room."""

    def __init__(self, budget: int = FEED_BYTES) -> None:
        self._budget, self._lock = budget, threading.Lock()
        self.start(0, None)

    def start(self, version: int, tracker: Tracker | None, tail: Tail | None = None) -> None:
        """Begin again from a tracker's present state, or with None note that there is none."""
        labels = tracker.labels() if tracker else {}
        oldest, entries = tail or (version, ())
        with self._lock:
            self.is_on, self._labels = tracker is not None, labels
            self._rings = tracker.rings if tracker else ()
            self.oldest, self.newest = oldest, version
            self._entries = [(at, body) for at, body in entries]
            self._bytes = sum(len(body) + _OVERHEAD for _, body in entries)

    def append(self, changes: Changes, tracker: Tracker | None) -> None:
        """Take the changes of the latest version, which carry the events of all since."""
        news = changes._news
        body = msgpack.encode(news) if news and news.happenings else b""
        with self._lock:
            self.newest = changes.version
            self._rings = tracker.rings if tracker else ()
            if news and body:
                redo(self._labels, news)
                self._entries.append((changes.version, body))
                self._bytes += len(body) + _OVERHEAD
                self._trim()

    def _trim(self) -> None:
        """Drop a sixteenth at a time, as that moves all other entries."""
        if self._bytes > self._budget:
            dropped = 0
            while 16 * self._bytes > 15 * self._budget and dropped < len(self._entries) - 1:
                self.oldest, body = self._entries[dropped]
                self._bytes -= len(body) + _OVERHEAD
                dropped += 1
            del self._entries[:dropped]

    def tail(self) -> Tail:
        return self.oldest, self._entries

    def held(self) -> tuple[int, int, list[tuple[int, News]]]:
        """Return the oldest and the newest version, and all news between them."""
        with self._lock:
            oldest, newest, entries = self.oldest, self.newest, self._entries.copy()
        return oldest, newest, [(at, _read(body)) for at, body in entries]

    def check(self) -> None:
        if not self.is_on:
            raise InputError("tracking is off; start the server with --track")

    def since(self, version: int, max_bytes: int = 1 << 20) -> tuple[int, list[Event]]:
        """Return the version reached, and the events up to it. Stop once they pass `max_bytes`."""
        with self._lock:
            reached, entries = max(self.newest, version), []
            for at in range(self._place_after(version), len(self._entries)):
                if max_bytes <= 0:
                    reached = self._entries[at - 1][0]
                    break
                entries.append(self._entries[at])
                max_bytes -= len(entries[-1][1]) + _OVERHEAD
        return reached, [event for at, body in entries for event in _read(body).events(at)]

    def attach(self, versions: Iterable[Changes]) -> None:
        """Give changes from the change feed their events, where those are known."""
        for changes in versions:
            with self._lock:
                if not (self.is_on and self.oldest < changes.version <= self.newest):
                    continue
                at = self._place_after(changes.version - 1)
                found = [body for v, body in self._entries[at : at + 1] if v == changes.version]
            changes._news = _read(found[0]) if found else News(None, ())

    def labels(self, version: int, node: Hashable = None) -> dict[Hashable, int]:
        """Return the id of each node's group at a recent version. With `node`, only that counts."""
        with self._lock:
            later = self._entries[self._place_after(version) :]
            if node is None:
                labels = self._labels.copy()
            else:
                labels = {node: self._labels[node]} if node in self._labels else {}
        for _, body in reversed(later):
            undo(labels, _read(body))
        return labels

    def rings(self) -> tuple[int, Sequence[Ring]]:
        """Return the version, and its tracked rings."""
        with self._lock:
            return self.newest, self._rings

    def _place_after(self, version: int) -> int:
        if version < self.oldest:
            raise TooOldError(f"version {version} is too old; the events start at {self.oldest}")
        return bisect_right(self._entries, version, key=itemgetter(0))


def _read(body: bytes) -> News:
    return News(*msgpack.decode(body))
