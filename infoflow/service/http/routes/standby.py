"""The routes between a primary and its standbys, and the epochs in every exchange."""

import asyncio
import re
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated

from fastapi import FastAPI, Query, Request, Response
from pydantic import Field
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import StreamingResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from infoflow.service.client.servers import EPOCH, FOLDER, ROLE, SEEN
from infoflow.service.http.guards import is_trusted
from infoflow.service.http.shapes import Versioned
from infoflow.service.ingest.limits import MAX_INTEGER, Refusal
from infoflow.service.ingest.wire import answer
from infoflow.service.ingest.writer import Writer
from infoflow.service.standby.protocol import CHECKPOINT, LOG
from infoflow.service.standby.shipping import ship_checkpoint, ship_log

_PROMOTE = "/v1/promote"
_BYTES = "application/octet-stream"
_NUMBER = "([0-9]{1,18})"

Name = Annotated[str, Query(max_length=64)]


class Promoted(Versioned):
    epoch: int
    promoted: bool = Field(description="False if it was the primary already.")


class LostError(Refusal):
    """A caller has seen versions that a failover has dropped."""


def check_role(writer: Writer, request: Request) -> None:
    """Refuse a write to any but the primary, and a caller whose past is not this server's."""
    writes = request.method != "GET"
    if request.scope["path"] == _PROMOTE:
        return
    if not writer.is_primary and (writes or request.scope["path"] in (LOG, CHECKPOINT)):
        raise writer.role.refusal()
    lineage = writer.role.store.lineage
    seen = re.fullmatch(f"{_NUMBER}:{_NUMBER}", request.headers.get(SEEN, ""))
    if not seen or request.headers.get(FOLDER, lineage.identity) != lineage.identity:
        return
    epoch, version = map(int, seen.groups())
    if (last := lineage.inherited(epoch)) is not None and version > last:
        lost = f"a failover lost the versions after {last}, up to {version} at least"
        if writes:
            raise LostError(409, f"{lost}, and so batches that had been acknowledged")
        raise LostError(410, f"{lost}; they are given out anew, so read the current state again")
    if not writer.is_primary and version > writer.replica.status().version:
        raise Refusal(503, f"this standby has not reached version {version} yet")


class Epochs:
    """Hears the epoch that a caller has seen, and tells it the server's."""

    def __init__(self, app: ASGIApp, writer: Writer) -> None:
        self._app, self._writer = app, writer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not is_trusted(scope):
            return await self._app(scope, receive, send)
        role, asked = self._writer.role, Headers(scope=scope)
        if re.fullmatch(_NUMBER, epoch := asked.get(EPOCH, "")):
            role.hear(asked.get(FOLDER, ""), int(epoch))

        async def send_named(message: Message) -> None:
            if message["type"] == "http.response.start":
                lineage = role.store.lineage
                named = {FOLDER: lineage.identity, EPOCH: str(lineage.epoch), ROLE: role.name}
                MutableHeaders(scope=message).update(named)
            await send(message)

        await self._app(scope, receive, send_named)


def add_standby(app: FastAPI, writer: Writer) -> None:
    threads = ThreadPoolExecutor(32, "infoflow-shipping")  # each standby keeps one waiting

    @app.get(LOG, include_in_schema=False)
    async def replication_log(
        standby: Name,
        identity: Name = "",
        branch: Name = "",
        after: Annotated[int, Query(ge=0, le=MAX_INTEGER)] = 0,
    ) -> Response:
        shipped = threads.submit(ship_log, writer, standby, identity, branch, after)
        return Response(await asyncio.wrap_future(shipped), media_type=_BYTES)

    @app.get(CHECKPOINT, include_in_schema=False)
    async def replication_checkpoint(standby: Name) -> Response:
        async def pieces() -> AsyncIterator[bytes]:
            frames = ship_checkpoint(writer, standby)
            while piece := await asyncio.wrap_future(threads.submit(next, frames, b"")):
                yield piece

        return StreamingResponse(pieces(), media_type=_BYTES)

    @app.post(_PROMOTE, response_model=Promoted)
    async def promote(request: Request, force: bool = False) -> Response:
        """Make a standby the primary, in a new epoch. `force` overrules a later epoch elsewhere."""
        version, promoted = await asyncio.wrap_future(writer.promote(force))
        epoch = writer.role.store.lineage.epoch
        return answer(request.headers, {"version": version, "epoch": epoch, "promoted": promoted})
