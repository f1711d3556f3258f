"""The feeds as server-sent events. A reader has a place in its feed, and no queue."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from infoflow.engine.base.errors import InputError
from infoflow.past.shelf import GoneError
from infoflow.service.http.readers import Reader
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.change_feed import TooOldError

log = logging.getLogger("infoflow")

EVENT_STREAM = "text/event-stream"

_HEARTBEAT_SECONDS = 10
_FAREWELL_SECONDS = 0.2


class Streams:
    """All open streams. `hang_up` drops a request's connection, with whatever it has not read."""

    def __init__(self, writer: Writer, limits: Limits, hang_up: Callable[[Scope], None]) -> None:
        self.limits, self.hang_up = limits, hang_up
        self.readers: set[_Stream] = set()
        self._past, self._role = writer.past, writer.role
        self.cut_off = 0
        self.closing = False
        writer.listen(self._announce)

    @property
    def era(self) -> tuple[int, bool]:
        """A stream ends when this changes, so that its reader knows the epoch of each version."""
        return self._role.store.lineage.epoch, self._role.name == "fenced"

    def open(self, scope: Scope, reader: Reader) -> Response:
        feed, since = reader.feed, reader.version
        if since < (oldest := feed.oldest) and self._past.span:
            oldest = min(oldest, self._past.oldest().version)
        if since < oldest:
            raise Refusal(410, f"version {since} is too old; the feed starts at {oldest}")
        if since > feed.newest:
            raise InputError(f"version {since} is ahead of the server's")
        if len(self.readers) >= self.limits.readers:
            limit = f"{self.limits.readers:,} readers (--max-readers)"
            raise Refusal(429, f"the change feed is at its limit of {limit}")
        return _Stream(self, scope, reader)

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

    def __init__(self, streams: Streams, scope: Scope, reader: Reader) -> None:
        self.status_code, self.background = 200, None
        self.init_headers({"Cache-Control": "no-store", "X-Accel-Buffering": "no"})
        self._streams, self.scope, self._reader = streams, scope, reader
        self._era = streams.era
        self.loop, self.news = asyncio.get_running_loop(), asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        streams = self._streams
        streams.readers.add(self)
        gone = asyncio.create_task(_disconnect(receive))
        gone.add_done_callback(lambda _: self.news.set())
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            await self._send(send, self._reader.greeting())
            while not gone.done() and not streams.closing:
                chunk = await self._next_chunk()
                if streams.era != self._era:
                    break
                await self._send(send, chunk)
            await self._send(send, b"", more=False)
        except (TimeoutError, TooOldError, GoneError):
            log.warning("cut off a slow reader of a feed at version %d", self._reader.version)
            streams.cut_off += 1
            streams.hang_up(scope)
            await gone
        finally:
            streams.readers.discard(self)
            gone.cancel()

    async def _next_chunk(self) -> bytes:
        reader = self._reader
        self.news.clear()
        if reader.feed.newest == reader.version:
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT_SECONDS):
                    await self.news.wait()
        if reader.feed.newest == reader.version:
            return b":\n\n"
        return await asyncio.to_thread(reader.read)

    async def _send(self, send: Send, chunk: bytes, more: bool = True) -> None:
        message: Message = {"type": "http.response.body", "body": chunk, "more_body": more}
        async with asyncio.timeout(self._streams.limits.stall_seconds):
            await send(message)


async def _disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
