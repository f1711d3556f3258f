"""`GET /v1/rings`."""

from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.rings.document import describe_rings
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.service.http import shapes
from infoflow.service.http.routes.computing import Computer
from infoflow.service.ingest.limits import MAX_INTEGER


def add_rings(app: FastAPI, replica: Replica) -> None:
    computer = Computer(replica, "rings", _describe)

    @app.get("/v1/rings", response_model=shapes.Rings)
    async def rings(
        request: Request,
        limit: Annotated[int, Query(ge=1, le=MAX_INTEGER, description="The most rings.")] = LIMIT,
        min_size: Annotated[
            int, Query(ge=2, le=MAX_INTEGER, description="The smallest ring.")
        ] = MIN_SIZE,
    ) -> Response:
        """Small sets that are far more tied than their degrees explain, most suspicious first."""
        return await computer.respond(request, RingRequest(limit, min_size))


def _describe(tree: Snapshot, asked: RingRequest) -> dict[str, Any]:
    return describe_rings(asked.find(tree))
