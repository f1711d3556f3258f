"""A reader's place in a feed, and what follows it as server-sent events."""

import re
from collections.abc import Collection
from itertools import groupby
from operator import attrgetter
from typing import Protocol

import msgspec

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.event_feed import EventFeed
from infoflow.tracking.filters import EventFilter

_CHUNK_BYTES = 128 << 10
_EVENT_ID = re.compile(r"([0-9]{1,16})(?:\.([1-9][0-9]{0,15}))?")


class Reader(Protocol):
    version: int
    """The last that has been read whole."""

    @property
    def feed(self) -> ChangeFeed | EventFeed: ...

    def greeting(self) -> bytes: ...

    def read(self) -> bytes:
        """Move on by at least one version, which the feed must have."""


class ChangeReader:
    def __init__(self, feed: ChangeFeed, events: EventFeed, version: int) -> None:
        self.feed, self._events, self.version = feed, events, version

    def greeting(self) -> bytes:
        return b": following version %d\n\n" % self.version

    def read(self) -> bytes:
        found = self.feed.since(self.version, _CHUNK_BYTES)
        self._events.attach(found)
        self.version += len(found)
        return b"".join(_message(str(each.version), each.to_dict()) for each in found)


class EventReader:
    """The id `V` stands after all of version V, and `V.N` after its first N events, unfiltered."""

    def __init__(
        self, feed: EventFeed, since: str, kinds: Collection[str], node: str | None
    ) -> None:
        if not (place := _EVENT_ID.fullmatch(since)) or (place[2] and not int(place[1])):
            raise InputError(f"since {show(since)} is not a version, or the id of an event")
        self.feed, self._since, self._kinds, self._node = feed, since, kinds, node
        self._seen = int(place[1]), int(place[2] or 0)
        if place[2] and int(place[1]) > feed.newest:
            raise InputError(f"event {since} is ahead of the server's")
        self.version = int(place[1]) - bool(place[2])
        self._filter: EventFilter | None = None

    def greeting(self) -> bytes:
        return _message(self._since)

    def read(self) -> bytes:
        if self._filter is None:  # only now, as this may take too long for the event loop
            node = self._node
            group = None if node is None else self.feed.labels(self.version, node).get(node)
            self._filter = EventFilter(self._kinds, node, group)
        self.version, found = self.feed.since(self.version, _CHUNK_BYTES)
        messages, id = [], None
        for version, together in groupby(found, attrgetter("version")):
            events = list(together)
            for number, event in enumerate(events, 1):
                if self._filter.passes(event) and (version, number) > self._seen:
                    id = f"{version}.{number}" if number < len(events) else str(version)
                    messages.append(_message(id, event.to_dict()))
        if id != str(self.version):  # or a reader that is told nothing would grow too old
            messages.append(_message(str(self.version)))
        return b"".join(messages)


def _message(id: str, content: object = None) -> bytes:
    """Escape the characters that some readers, unlike the standard, split lines at."""
    if content is None:
        return b"id: %b\n\n" % id.encode()
    line = msgspec.json.encode(content)
    for character in "\x85\u2028\u2029":
        line = line.replace(character.encode(), b"\\u%04x" % ord(character))
    return b"id: %b\ndata: %b\n\n" % (id.encode(), line)
