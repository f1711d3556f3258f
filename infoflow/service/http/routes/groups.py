"""`GET /v1/groups`. Groups cost a whole solve, so they are made on request, beside the writer."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.base.errors import InputError
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.choice import Choice
from infoflow.results.document import describe
from infoflow.service.http import shapes
from infoflow.service.http.routes.computing import Computer, of_graph
from infoflow.service.ingest.limits import MAX_INTEGER
from infoflow.stream.durable.change_feed import TooOldError
from infoflow.stream.durable.event_feed import EventFeed
from infoflow.tracking.answers import answer_tracked


def add_groups(app: FastAPI, replica: Replica, events: EventFeed) -> None:
    lister = Computer(replica, "tracked groups", partial(_tracked, replica, events))
    grouper = Computer(replica, "groups", of_graph(replica, _describe))

    @app.get("/v1/groups", response_model=shapes.Groups)
    async def groups(
        request: Request,
        min_size: Annotated[
            int | None, Query(ge=2, le=MAX_INTEGER, description="The smallest group.")
        ] = None,
        affinity: Annotated[str, Query(description="The weights to find groups by.")] = "auto",
        granularity: Annotated[float, Query(description="Coarser below 1, finer above.")] = 1,
        tracked: Annotated[bool, Query(description="Those that --track keeps current.")] = False,
    ) -> Response:
        """One flat grouping, largest group first, each with all its members."""
        if tracked:
            events.check()
            for name in "affinity", "granularity":
                if name in request.query_params:
                    raise InputError(f"tracked groups have no {name} to choose; leave it out")
            return await lister.respond(request, min_size)
        choice = Choice(groups=True, min_size=min_size, affinity=affinity, granularity=granularity)
        return await grouper.respond(request, choice)


def _tracked(replica: Replica, events: EventFeed, min_size: int | None) -> dict[str, Any]:
    while True:
        status, tree = replica.tree()
        with suppress(TooOldError):  # the writer has outrun the copy of the tree
            labels = events.labels(status.version)
            return {"version": status.version} | answer_tracked(
                tree, status.edges, labels, min_size
            )


def _describe(tree: Snapshot, choice: Choice) -> dict[str, Any]:
    return describe(tree, choice.select(tree))
