"""`GET /v1/rings`."""

from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.rings.document import describe_rings
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.service.http import shapes
from infoflow.service.http.routes.computing import Computer, of_graph
from infoflow.service.http.routes.threads import in_thread
from infoflow.service.ingest.limits import MAX_INTEGER
from infoflow.stream.durable.event_feed import EventFeed
from infoflow.tracking.filters import first_rings


def add_rings(app: FastAPI, replica: Replica, events: EventFeed) -> None:
    computer = Computer(replica, "rings", of_graph(replica, _describe))

    @app.get("/v1/rings", response_model=shapes.Rings)
    async def rings(
        request: Request,
        limit: Annotated[int, Query(ge=1, le=MAX_INTEGER, description="The most rings.")] = LIMIT,
        min_size: Annotated[
            int, Query(ge=2, le=MAX_INTEGER, description="The smallest ring.")
        ] = MIN_SIZE,
        tracked: Annotated[bool, Query(description="Those that --track keeps current.")] = False,
    ) -> Response:
        """Small sets that are far more tied than their degrees explain, most suspicious first."""
        asked = RingRequest(limit, min_size)
        if not tracked:
            return await computer.respond(request, asked)
        events.check()
        version, found = events.rings()
        return await in_thread(
            request, lambda: {"version": version, **describe_rings(first_rings(found, asked))}
        )


def _describe(tree: Snapshot, asked: RingRequest) -> dict[str, Any]:
    return describe_rings(asked.find(tree))
