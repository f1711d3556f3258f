"""`GET /v1/changes` and `GET /v1/events`."""

from typing import Annotated

from fastapi import FastAPI, Header, Query, Request, Response

from infoflow.service.http.readers import ChangeReader, EventReader
from infoflow.service.http.streaming import EVENT_STREAM, Streams
from infoflow.service.ingest.limits import MAX_INTEGER
from infoflow.service.ingest.writer import Writer
from infoflow.tracking.filters import parse_kinds


def add_changes(app: FastAPI, writer: Writer, streams: Streams) -> None:
    stream = {"content": {EVENT_STREAM: {"schema": {"type": "string"}}}}

    @app.get("/v1/changes", response_class=Response, responses={200: stream})
    async def changes(
        request: Request,
        since: Annotated[int | None, Query(ge=0, le=MAX_INTEGER)] = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=MAX_INTEGER)] = None,
    ) -> Response:
        """Server-sent events, each the `Changes` of one version after `since` (default: now)."""
        # A browser reconnects to the same address, so the header is the later word.
        versions = last_event_id, since, writer.replica.status().version
        start = next(v for v in versions if v is not None)
        return streams.open(
            request.scope, ChangeReader(writer.feed, writer.events, writer.past, start)
        )

    @app.get("/v1/events", response_class=Response, responses={200: stream})
    async def events(
        request: Request,
        since: Annotated[str | None, Query(description="A version, or an event's id.")] = None,
        kind: Annotated[list[str] | None, Query(description="Only these kinds.")] = None,
        node: Annotated[str | None, Query(description="Only about it, or its group.")] = None,
        last_event_id: Annotated[str | None, Header()] = None,
    ) -> Response:
        """Server-sent events: what happens to the tracked groups and rings after `since`."""
        writer.events.check()
        places = last_event_id, since, str(writer.replica.status().version)
        start = next(place for place in places if place is not None)
        reader = EventReader(writer.events, writer.past, start, parse_kinds(kind), node)
        return streams.open(request.scope, reader)
