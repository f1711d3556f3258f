"""`GET /v1/history`, and the parameters by which other routes are asked for the past."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Query, Request, Response

from infoflow.api.past import check_subject, parse_when
from infoflow.engine.base.errors import InputError
from infoflow.engine.model.snapshot import Snapshot
from infoflow.past.kept import Place, When
from infoflow.past.overview import of_kept, of_news
from infoflow.past.stories import first_page, story
from infoflow.service.http import shapes
from infoflow.service.http.routes.threads import in_thread
from infoflow.service.ingest.limits import MAX_INTEGER, MAX_PAGE
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.change_feed import TooOldError
from infoflow.stream.events.updates import check_id

PAST_THREADS = ThreadPoolExecutor(2, "infoflow-past")
"""Reading the past costs as much as a listing, and no query of the present queues behind it."""


async def _when(
    version: Annotated[
        int | None, Query(ge=0, le=MAX_INTEGER, description="A kept version; needs --history.")
    ] = None,
    at: Annotated[str | None, Query(description="A kept time: seconds, or ISO 8601.")] = None,
) -> When | None:
    return None if version is None and at is None else When(*parse_when(version, at))


Past = Annotated[When | None, Depends(_when)]


def tree_at(writer: Writer, when: When) -> tuple[Place, Snapshot]:
    kept = writer.past.kept()
    place = kept.find(when)
    return place, kept.tree(place)


def add_history(app: FastAPI, writer: Writer) -> None:
    @app.get("/v1/history", response_model=shapes.Story | shapes.Overview)
    async def history(
        request: Request,
        node: Annotated[str | None, Query(description="The story of this node.")] = None,
        group: Annotated[
            int | None, Query(ge=0, le=MAX_INTEGER, description="Or of this group or ring.")
        ] = None,
        since: Annotated[
            int | None, Query(ge=0, le=MAX_INTEGER, description="A story after this version.")
        ] = None,
        points: Annotated[int, Query(ge=2, le=500, description="Samples in an overview.")] = 50,
        limit: Annotated[int, Query(ge=1, le=MAX_PAGE, description="Episodes or events.")] = 500,
    ) -> Response:
        """The story of a node or a group, or without either an overview of all that is kept."""

        def tell() -> object:
            kept = writer.past.kept()
            found, rest = first_page(story(kept, node, group, since), limit)
            return {"version": kept.newest, "story": [x.to_dict() for x in found], "next": rest}

        if node is None and group is None:
            if since is not None:
                raise InputError("since is for the story of a node or a group; give one")
            return await in_thread(
                request, lambda: overview_of(writer, points, limit), PAST_THREADS
            )
        check_subject(node, group)
        check_id(node or "")
        if "points" in request.query_params:
            raise InputError("a story has no points to choose; leave it out")
        return await in_thread(request, tell, PAST_THREADS)


def overview_of(writer: Writer, points: int, limit: int) -> dict[str, Any]:
    if writer.past.span:
        return of_kept(writer.past.kept(), points, limit)
    while True:
        oldest, newest, told = writer.events.held()
        with suppress(TooOldError):  # the writer has outrun this
            return of_news(oldest, newest, writer.events.labels(oldest), told, points, limit)
