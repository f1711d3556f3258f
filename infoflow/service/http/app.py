"""The HTTP app: its routes, its errors and its description, put together."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

import infoflow
from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.service.http import routes, shapes
from infoflow.service.http.assets import add_page
from infoflow.service.http.groups import add_groups
from infoflow.service.http.guards import OPEN_PATHS, Guard
from infoflow.service.http.metrics import Measured, Metrics
from infoflow.service.http.streaming import Streams
from infoflow.service.ingest.intake import Intake
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.wire import JSON, MSGPACK, answer
from infoflow.service.ingest.writer import QueueFullError, Writer
from infoflow.stream.durable.ledger import SequenceGapError
from infoflow.stream.durable.store import DiskFullError

_STATUS: dict[type[Exception], int] = {
    DiskFullError: 507,
    UnavailableError: 503,
    QueueFullError: 429,
    SequenceGapError: 409,
    InputError: 400,
    RequestValidationError: 400,
}
_REFUSED = (
    "400 bad input; 401 no token; 403 foreign Host or Origin; 404 unknown node; 408 stalled body; "
    "409 gap in a producer's sequences; 410 version no longer held; 413 too large; "
    "415 compressed body; 429 busy, see Retry-After"
)


def create_app(
    writer: Writer, streams: Streams, limits: Limits, token: str | None, host: str
) -> ASGIApp:
    app = FastAPI(
        title="infoflow",
        version=infoflow.__version__,
        summary="The exact cluster hierarchy of a weighted graph, kept current.",
        docs_url=None,  # both pages load scripts from other hosts
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        responses={
            "4XX": {"model": shapes.Error, "description": _REFUSED},
            "5XX": {"model": shapes.Error, "description": "503 unavailable; 507 disk full"},
        },
    )
    intake = Intake(writer.settings, limits)
    metrics = Metrics(writer, intake, streams)
    routes.add_updates(app, writer, intake, limits)
    routes.add_listings(app, writer)
    add_groups(app, writer.replica)
    routes.add_lookups(app, writer)
    routes.add_changes(app, writer, streams)
    routes.add_monitoring(app, writer, metrics)
    add_page(app)

    async def refuse(request: Request, error: Exception) -> Response:
        return _refusal(request, error, writer.replica.status().version)

    for kind in (*_STATUS, Refusal, HTTPException):
        app.add_exception_handler(kind, refuse)
    _complete(app.openapi(), secured=bool(token))  # FastAPI keeps the description it returns
    return Measured(Guard(app, token, host), metrics)


def _refusal(request: Request, error: Exception, version: int) -> Response:
    content: dict[str, Any] = {"error": str(error), "version": version}
    headers: dict[str, str] = {}
    if isinstance(error, HTTPException):
        status, content["error"] = error.status_code, error.detail.lower()
        headers.update(error.headers or {})
    elif isinstance(error, Refusal):
        status = error.status
    else:
        status = next(code for kind, code in _STATUS.items() if isinstance(error, kind))
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        content["error"] = f"parameter {fault['loc'][-1]}: {fault['msg'].lower()}"
    elif isinstance(error, InputError) and error.index is not None:
        content |= {"error": error.cause, "index": error.index}
    elif isinstance(error, SequenceGapError):
        content["expected"] = error.expected
    if status in (429, 503):
        headers["Retry-After"] = "1"
    return answer(request.headers, content, status, headers)


def _complete(description: dict[str, Any], secured: bool) -> None:
    """Add what FastAPI cannot see: MessagePack, and the token."""
    if secured:
        bearer = {"type": "http", "scheme": "bearer"}
        description["components"]["securitySchemes"] = {"token": bearer}
    for path, operations in description["paths"].items():
        for operation in operations.values():
            if secured and path not in OPEN_PATHS:
                operation["security"] = [{"token": []}]
            for response in operation["responses"].values():
                if JSON in response.get("content", ()):
                    response["content"][MSGPACK] = response["content"][JSON]
