"""A reader's place in a feed, and what follows it as server-sent events."""

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import groupby
from operator import attrgetter
from typing import Protocol

import msgspec

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.events import Event
from infoflow.past.kept import When
from infoflow.past.recorder import Recorder
from infoflow.past.shelf import GoneError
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
    def __init__(self, feed: ChangeFeed, events: EventFeed, past: Recorder, version: int) -> None:
        self.feed, self._events, self._past, self.version = feed, events, past, version

    def greeting(self) -> bytes:
        return b": following version %d\n\n" % self.version

    def read(self) -> bytes:
        found = self._kept()
        if not found:
            found = self.feed.since(self.version, _CHUNK_BYTES)
            self._events.attach(found)
        self.version += len(found)
        return b"".join(_message(str(each.version), each.to_dict()) for each in found)

    def _kept(self) -> list[Changes]:
        """Read from the history what one of the feeds in memory lacks."""
        if self._past.span and self.version < max(self.feed.oldest, self._events.oldest):
            with suppress(GoneError):
                return self._past.kept().changes(self.version)
        return []


class EventReader:
    """The id `V` stands after all of version V, and `V.N` after its first N events, unfiltered."""

    def __init__(
        self, feed: EventFeed, past: Recorder, since: str, kinds: Collection[str], node: str | None
    ) -> None:
        if not (place := _EVENT_ID.fullmatch(since)) or (place[2] and not int(place[1])):
            raise InputError(f"since {show(since)} is not a version, or the id of an event")
        self.feed, self._since, self._kinds, self._node = feed, since, kinds, node
        self._past = past
        self._seen = int(place[1]), int(place[2] or 0)
        if place[2] and int(place[1]) > feed.newest:
            raise InputError(f"event {since} is ahead of the server's")
        self.version = int(place[1]) - bool(place[2])
        self._filter: EventFilter | None = None

    def greeting(self) -> bytes:
        return _message(self._since)

    def read(self) -> bytes:
        is_old = self._past.span and self.version < self.feed.oldest
        wanted, found = self._from_history() if is_old else self._from_feed()
        messages, id = [], None
        for version, together in groupby(found, attrgetter("version")):
            events = list(together)
            for number, event in enumerate(events, 1):
                if wanted.passes(event) and (version, number) > self._seen:
                    id = f"{version}.{number}" if number < len(events) else str(version)
                    messages.append(_message(id, event.to_dict()))
        if id != str(self.version):  # or a reader that is told nothing would grow too old
            messages.append(_message(str(self.version)))
        return b"".join(messages)

    def _from_feed(self) -> tuple[EventFilter, list[Event]]:
        if self._filter is None:  # only now, as this may take too long for the event loop
            node = self._node
            group = None if node is None else self.feed.labels(self.version, node).get(node)
            self._filter = EventFilter(self._kinds, node, group)
        self.version, found = self.feed.since(self.version, _CHUNK_BYTES)
        return self._filter, found

    def _from_history(self) -> tuple[EventFilter, list[Event]]:
        """The filter starts anew each time, as tracking may have been off in between."""
        kept, node, group, self._filter = self._past.kept(), self._node, None, None
        found = kept.changes(self.version)
        if node is not None:
            place = kept.find(When(self.version))
            # Inside joined requests, the groups are still those from before them.
            before = kept.before(place) if place.version > self.version else place
            group = kept.labels(before).get(node)
        self.version = found[-1].version
        events = [event for changes in found for event in changes.events]
        return EventFilter(self._kinds, node, group), events


def _message(id: str, content: object = None) -> bytes:
    """Escape the characters that some readers, unlike the standard, split lines at."""
    if content is None:
        return b"id: %b\n\n" % id.encode()
    line = msgspec.json.encode(content)
    for character in "\x85\u2028\u2029":
        line = line.replace(character.encode(), b"\\u%04x" % ord(character))
    return b"id: %b\ndata: %b\n\n" % (id.encode(), line)
