"""`GET /v1/network` and its kin. They serve the page alone, and so are not in the description."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated

from fastapi import FastAPI, Query, Request, Response

from infoflow.service.http.routes.threads import in_thread
from infoflow.service.http.stage import Stage
from infoflow.service.ingest.limits import MAX_INTEGER
from infoflow.service.ingest.writer import Writer


def add_network(app: FastAPI, writer: Writer) -> None:
    """With the `stamp` of its last answer as `have`, a page is sent nothing again."""
    stage, thread = Stage(writer), ThreadPoolExecutor(1, "infoflow-page")

    async def respond(request: Request, make: Callable[[], object]) -> Response:
        return await in_thread(request, stage.pace.working()(make), thread)

    @app.get("/v1/network", include_in_schema=False)
    async def network(
        request: Request,
        open: str = "",
        version: Annotated[int | None, Query(ge=0, le=MAX_INTEGER)] = None,
        have: str = "",
    ) -> Response:
        return await respond(request, lambda: stage.view(open, version, have))

    @app.get("/v1/network/story", include_in_schema=False)
    async def story(request: Request, have: str = "") -> Response:
        return await respond(request, lambda: stage.story(have))

    @app.get("/v1/network/search", include_in_schema=False)
    async def search(request: Request, text: str) -> Response:
        return await respond(request, lambda: stage.search(text))
