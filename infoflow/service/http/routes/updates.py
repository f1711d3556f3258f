"""`POST /v1/updates`."""

import asyncio
from typing import Any

from fastapi import FastAPI, Request, Response

from infoflow.results.summary import counted
from infoflow.service.http import shapes
from infoflow.service.http.request_shapes import updates_body
from infoflow.service.http.routes.threads import in_thread
from infoflow.service.ingest.intake import Intake
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.wire import answer
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.ledger import Receipt, Settings


def add_updates(app: FastAPI, writer: Writer, intake: Intake, limits: Limits) -> None:
    @app.post("/v1/updates", response_model=shapes.Receipt, openapi_extra=updates_body(limits))
    async def updates(request: Request, changes: bool = False) -> Response:
        """Apply a batch, whole or not at all. 200 means on disk, and visible to every query."""
        async with intake.submission(request) as submission:
            receipt = await asyncio.wrap_future(writer.submit(*submission, alone=changes))
        content = _acknowledge(receipt, writer.settings)
        if not changes:
            return answer(request.headers, content)
        made = receipt.changes
        return await in_thread(
            request, lambda: content | {"changes": None if made is None else made.to_dict()}
        )


def _acknowledge(receipt: Receipt, settings: Settings) -> dict[str, Any]:
    version, made, jump = receipt
    content: dict[str, Any] = {"version": version, "applied": made is not None}
    if jump:
        content["jump"] = {"version": jump.version, "index": jump.place, "text": str(jump)}
    content |= {"late": 0, "self_loops": 0}
    if made is not None:
        content |= {"late": made.late, "self_loops": made.self_loops}
    notices = notices_of(receipt, settings)
    return content | {"notice": "; ".join(notices)} if notices else content


def notices_of(receipt: Receipt, settings: Settings) -> list[str]:
    _, made, jump = receipt
    late, self_loops = (0, 0) if made is None else (made.late, made.self_loops)
    notices = []
    if late:
        why = "faded on arrival" if settings.half_life else "older than the window"
        hint = " (to feed past events, serve with --clock event)" * (settings.clock == "wall")
        notices.append(f"dropped {counted(late, 'late event')}, {why}{hint}")
    if jump:
        notices.append(f"update {jump.place} of version {jump.version} {jump}")
    if self_loops:
        notices.append(f"skipped {counted(self_loops, 'self-loop')}")
    return notices
