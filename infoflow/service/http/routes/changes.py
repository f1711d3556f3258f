"""`GET /v1/changes`."""

from typing import Annotated

from fastapi import FastAPI, Header, Query, Request, Response

from infoflow.service.http.streaming import EVENT_STREAM, Streams
from infoflow.service.ingest.limits import MAX_INTEGER
from infoflow.service.ingest.writer import Writer


def add_changes(app: FastAPI, writer: Writer, streams: Streams) -> None:
    events = {"content": {EVENT_STREAM: {"schema": {"type": "string"}}}}

    @app.get("/v1/changes", response_class=Response, responses={200: events})
    async def changes(
        request: Request,
        since: Annotated[int | None, Query(ge=0, le=MAX_INTEGER)] = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=MAX_INTEGER)] = None,
    ) -> Response:
        """Server-sent events, each the `Changes` of one version after `since` (default: now)."""
        # A browser reconnects to the same address, so the header is the later word.
        versions = last_event_id, since, writer.replica.status().version
        return streams.open(request.scope, next(v for v in versions if v is not None))
