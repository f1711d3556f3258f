"""`GET /v1/groups`. Groups cost a whole solve, so they are made on request, beside the writer."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.base.errors import InputError
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.past.kept import When
from infoflow.results.choice import Choice
from infoflow.results.document import describe
from infoflow.service.http import shapes
from infoflow.service.http.routes.computing import Computer, of_graph
from infoflow.service.http.routes.history import PAST_THREADS, Past
from infoflow.service.http.routes.threads import in_thread
from infoflow.service.ingest.limits import MAX_INTEGER
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.change_feed import TooOldError
from infoflow.stream.durable.event_feed import EventFeed
from infoflow.tracking.answers import answer_tracked


def add_groups(app: FastAPI, writer: Writer) -> None:
    replica, events = writer.replica, writer.events
    lister = Computer(replica, "tracked groups", partial(_tracked, replica, events))
    grouper = Computer(replica, "groups", of_graph(replica, _describe))

    @app.get("/v1/groups", response_model=shapes.Groups)
    async def groups(
        request: Request,
        when: Past,
        min_size: Annotated[
            int | None, Query(ge=2, le=MAX_INTEGER, description="The smallest group.")
        ] = None,
        affinity: Annotated[str, Query(description="The weights to find groups by.")] = "auto",
        granularity: Annotated[float, Query(description="Coarser below 1, finer above.")] = 1,
        tracked: Annotated[bool, Query(description="Those that --track keeps current.")] = False,
    ) -> Response:
        """One flat grouping, largest group first, each with all its members."""
        if tracked:
            for name in "affinity", "granularity":
                if name in request.query_params:
                    raise InputError(f"tracked groups have no {name} to choose; leave it out")
            if when:
                return await in_thread(
                    request, partial(_past, writer, when, min_size), PAST_THREADS
                )
            events.check()
            return await lister.respond(request, min_size)
        if when:
            raise InputError("of a past version only the tracked groups are kept; add tracked=true")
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


def _past(writer: Writer, when: When, min_size: int | None) -> dict[str, Any]:
    kept = writer.past.kept()
    place = kept.find(when)
    labels = kept.tracked_labels(place)
    found = answer_tracked(kept.tree(place), place.edges, labels, min_size)
    return {"version": place.version, "time": place.time} | found


def _describe(tree: Snapshot, choice: Choice) -> dict[str, Any]:
    return describe(tree, choice.select(tree))
