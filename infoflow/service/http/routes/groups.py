"""`GET /v1/groups`. Groups cost a whole solve, so they are made on request, beside the writer."""

from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.choice import Choice
from infoflow.results.document import describe
from infoflow.service.http import shapes
from infoflow.service.http.routes.computing import Computer
from infoflow.service.ingest.limits import MAX_INTEGER


def add_groups(app: FastAPI, replica: Replica) -> None:
    grouper = Computer(replica, "groups", _describe)

    @app.get("/v1/groups", response_model=shapes.Groups)
    async def groups(
        request: Request,
        min_size: Annotated[
            int | None, Query(ge=2, le=MAX_INTEGER, description="The smallest group.")
        ] = None,
        affinity: Annotated[str, Query(description="The weights to find groups by.")] = "auto",
        granularity: Annotated[float, Query(description="Coarser below 1, finer above.")] = 1,
    ) -> Response:
        """One flat grouping, largest group first, each with all its members."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity, granularity=granularity)
        return await grouper.respond(request, choice)


def _describe(tree: Snapshot, choice: Choice) -> dict[str, Any]:
    return describe(tree, choice.select(tree))
