"""The change feed as server-sent events. A reader has a place in the feed, and no queue."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

import msgspec
from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.change_feed import ChangeFeed, TooOldError

log = logging.getLogger("infoflow")

EVENT_STREAM = "text/event-stream"

_HEARTBEAT_SECONDS = 10
_CHUNK_BYTES = 128 << 10
_FAREWELL_SECONDS = 0.2


class Streams:
    """All open streams. `hang_up` drops a request's connection, with whatever it has not read."""

    def __init__(self, writer: Writer, limits: Limits, hang_up: Callable[[Scope], None]) -> None:
        self.feed, self.limits, self.hang_up = writer.feed, limits, hang_up
        self.readers: set[_Stream] = set()
        self.cut_off = 0
        self.closing = False
        writer.listen(self._announce)

    def open(self, scope: Scope, since: int) -> Response:
        if since < (oldest := self.feed.oldest):
            raise Refusal(410, f"version {since} is too old; the feed starts at {oldest}")
        if since > self.feed.newest:
            raise InputError(f"version {since} is ahead of the server's")
        if len(self.readers) >= self.limits.readers:
            limit = f"{self.limits.readers:,} readers (--max-readers)"
            raise Refusal(429, f"the change feed is at its limit of {limit}")
        return _Stream(self, scope, since)

    async def close(self) -> None:
        """End every stream, whether or not its reader is listening."""
        self.closing = True
        if readers := list(self.readers):
            self._wake()
            await asyncio.sleep(_FAREWELL_SECONDS)
            for reader in readers:
                self.hang_up(reader.scope)

    def _announce(self) -> None:
        """Runs in the writer's thread."""
        if readers := list(self.readers):
            with suppress(RuntimeError):  # the loop has closed
                readers[0].loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        for reader in self.readers:
            reader.news.set()


class _Stream(Response):
    media_type = EVENT_STREAM

    def __init__(self, streams: Streams, scope: Scope, version: int) -> None:
        self.status_code, self.background = 200, None
        self.init_headers({"Cache-Control": "no-store", "X-Accel-Buffering": "no"})
        self._streams, self.scope, self._version = streams, scope, version
        self.loop, self.news = asyncio.get_running_loop(), asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        streams = self._streams
        streams.readers.add(self)
        gone = asyncio.create_task(_disconnect(receive))
        gone.add_done_callback(lambda _: self.news.set())
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            await self._send(send, b": following version %d\n\n" % self._version)
            while not gone.done() and not streams.closing:
                await self._send(send, await self._next_chunk())
            await self._send(send, b"", more=False)
        except (TimeoutError, TooOldError):
            log.warning("cut off a slow reader of the change feed at version %d", self._version)
            streams.cut_off += 1
            streams.hang_up(scope)
            await gone
        finally:
            streams.readers.discard(self)
            gone.cancel()

    async def _next_chunk(self) -> bytes:
        feed = self._streams.feed
        self.news.clear()
        if feed.newest == self._version:
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT_SECONDS):
                    await self.news.wait()
        if feed.newest == self._version:
            return b":\n\n"
        self._version, chunk = await asyncio.to_thread(_events, feed, self._version)
        return chunk

    async def _send(self, send: Send, chunk: bytes, more: bool = True) -> None:
        message: Message = {"type": "http.response.body", "body": chunk, "more_body": more}
        async with asyncio.timeout(self._streams.limits.stall_seconds):
            await send(message)


async def _disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


def _events(feed: ChangeFeed, version: int) -> tuple[int, bytes]:
    """Return the events that follow a version, and the version that they lead to."""
    found = feed.since(version, _CHUNK_BYTES)
    events = (b"id: %d\ndata: %b\n\n" % (c.version, _line(c.to_dict())) for c in found)
    return version + len(found), b"".join(events)


def _line(content: object) -> bytes:
    """Return JSON without the characters that some readers, unlike the standard, split lines at."""
    line = msgspec.json.encode(content)
    for character in "\x85\u2028\u2029":
        line = line.replace(character.encode(), b"\\u%04x" % ord(character))
    return line
