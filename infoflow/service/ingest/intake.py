"""Reading request bodies, within a budget of memory that all requests share."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from infoflow.service.ingest.decoding import Decoder, Submission
from infoflow.service.ingest.limits import MIB, Limits, Refusal
from infoflow.service.ingest.parsing import Json, MessagePack
from infoflow.service.ingest.wire import is_msgpack
from infoflow.stream.durable.ledger import Settings

T = TypeVar("T")

# A small body is decoded in place, and has a reserve that large ones cannot use up.
_SMALL = 128 << 10
_RESERVE = 64 * MIB
_LARGEST_AT_ONCE = 3


class Intake:
    """For the event loop's thread."""

    def __init__(self, settings: Settings, limits: Limits) -> None:
        self._limits = limits
        self._json = Decoder(Json(), settings, limits)
        self._msgpack = Decoder(MessagePack(), settings, limits)
        self._thread = ThreadPoolExecutor(1, "infoflow-decoder")
        self._expanding = asyncio.Lock()
        self.held_bytes = 0

    def submission(self, request: Request) -> AbstractAsyncContextManager[Submission]:
        packed = is_msgpack(request.headers.get("content-type", ""))
        return self.decoded(request, (self._msgpack if packed else self._json).decode)

    @asynccontextmanager
    async def decoded(
        self, request: Request, decode: Callable[[bytearray], T], may_expand: bool = False
    ) -> AsyncIterator[T]:
        """Read and decode a body. Its size counts against the budget until the block ends."""
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise Refusal(415, "a compressed body is not supported")
        self._check_size(int(request.headers.get("content-length", 0)))
        data = bytearray()
        try:
            await self._read(request, data)
            if may_expand:
                # One at a time until it is applied, since its size does not tell what it holds.
                async with self._expanding:
                    yield await asyncio.to_thread(decode, data)
            elif len(data) <= _SMALL:
                yield decode(data)
            else:
                yield await asyncio.wrap_future(self._thread.submit(decode, data))
        finally:
            self.held_bytes -= len(data)

    async def _read(self, request: Request, data: bytearray) -> None:
        patience, chunks = self._limits.stall_seconds, request.stream()
        try:
            while True:
                async with asyncio.timeout(patience):
                    chunk = await anext(chunks, None)
                if chunk is None:
                    return
                data += chunk
                self.held_bytes += len(chunk)
                self._check_size(len(data))
                self._check_budget(len(data))
        except TimeoutError:
            raise Refusal(408, f"the body stalled for over the limit of {patience:g} s") from None
        except ClientDisconnect:
            raise Refusal(400, "the client left before the body ended") from None

    def _check_size(self, size: int) -> None:
        if size > self._limits.body_bytes:
            limit = f"{self._limits.body_bytes / MIB:g} MiB"
            raise Refusal(413, f"the body is over the limit of {limit} (--max-body)")

    def _check_budget(self, size: int) -> None:
        budget = _LARGEST_AT_ONCE * self._limits.body_bytes + (_RESERVE if size <= _SMALL else 0)
        if self.held_bytes > budget:
            raise Refusal(429, f"the requests under way are at their limit of {budget / MIB:g} MiB")
