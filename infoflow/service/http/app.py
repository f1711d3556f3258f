"""The HTTP app: its routes, its errors and its description, put together."""

from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp

import infoflow
from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.past.shelf import GoneError
from infoflow.results.explanation import UnknownNodeError
from infoflow.service.http import shapes
from infoflow.service.http.assets import add_page
from infoflow.service.http.conventions import (
    HeadAsGet,
    Versioned,
    refuse_unknown_parameters,
    version_field,
)
from infoflow.service.http.guards import OPEN_PATHS, Guard
from infoflow.service.http.metrics import Measured, Metrics
from infoflow.service.http.routes import (
    changes,
    groups,
    history,
    inputs,
    listings,
    lookups,
    monitoring,
    network,
    producers,
    rings,
    standby,
    updates,
)
from infoflow.service.http.streaming import Streams
from infoflow.service.ingest.intake import Intake
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.wire import JSON, MSGPACK, answer
from infoflow.service.ingest.writer import QueueFullError, Writer
from infoflow.service.roles.role import NotPrimaryError
from infoflow.stream.durable.ledger import SequenceGapError
from infoflow.stream.durable.producers import ExpiredError
from infoflow.stream.durable.store import DiskFullError
from infoflow.stream.events.jumps import JumpError

_STATUS: dict[type[Exception], int] = {
    DiskFullError: 507,
    UnavailableError: 503,
    QueueFullError: 429,
    NotPrimaryError: 421,
    SequenceGapError: 409,
    UnknownNodeError: 404,
    GoneError: 410,
    ExpiredError: 410,
    InputError: 400,
    RequestValidationError: 400,
}
_REFUSED = (
    "400 bad input or unknown parameter; 401 no token; 403 foreign Host or Origin; "
    "404 unknown node; 408 stalled body; 409 gap in a producer's sequences; "
    "410 version or producer no longer held; 413 too large; "
    "415 compressed body; 421 not the primary; 429 busy, see Retry-After"
)


def create_app(
    writer: Writer, streams: Streams, limits: Limits, token: str | None, host: str
) -> ASGIApp:
    async def check_role(request: Request) -> None:
        standby.check_role(writer, request)

    app = FastAPI(
        title="infoflow",
        version=infoflow.__version__,
        summary="The exact cluster hierarchy of a weighted graph, kept current.",
        # FastAPI's own routes would skip the dependencies, and its pages load foreign scripts.
        openapi_url=None,
        dependencies=[Depends(refuse_unknown_parameters), Depends(check_role)],
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        responses={
            "4XX": {"model": shapes.Error, "description": _REFUSED},
            "5XX": {"model": shapes.Error, "description": "503 unavailable; 507 disk full"},
        },
    )
    intake = Intake(writer.settings, limits)
    metrics = Metrics(writer, intake, streams)
    updates.add_updates(app, writer, intake, limits)
    inputs.add_inputs(app, writer, intake, limits)
    producers.add_producers(app, writer)
    listings.add_listings(app, writer)
    groups.add_groups(app, writer)
    history.add_history(app, writer)
    rings.add_rings(app, writer.replica, writer.events)
    lookups.add_lookups(app, writer)
    changes.add_changes(app, writer, streams)
    monitoring.add_monitoring(app, writer, metrics, limits)
    network.add_network(app, writer)
    standby.add_standby(app, writer)
    add_page(app)

    @app.get("/openapi.json", include_in_schema=False)
    async def openapi() -> Response:
        return JSONResponse(description)

    def version() -> int:
        return writer.replica.status().version

    async def refuse(request: Request, error: Exception) -> Response:
        return _refusal(request, error, version())

    for kind in (*_STATUS, Refusal, HTTPException):
        app.add_exception_handler(kind, refuse)
    description = app.openapi()
    _complete(description, secured=bool(token))
    named = standby.Epochs(Versioned(app, version), writer)
    return HeadAsGet(Measured(Guard(named, token, host), metrics))


def _refusal(request: Request, error: Exception, version: int) -> Response:
    content: dict[str, Any] = {"error": str(error), **version_field(request, version)}
    headers: dict[str, str] = {}
    if isinstance(error, HTTPException):
        status, content["error"] = error.status_code, error.detail.lower()
        headers.update(error.headers or {})
        if "GET" in headers.get("Allow", ""):
            headers["Allow"] += ", HEAD"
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
    elif isinstance(error, NotPrimaryError):
        content["primary"] = error.primary
    elif isinstance(error, standby.LostError):
        content["lost"] = True
    if isinstance(error, JumpError):
        content["clock"] = error.clock
    if isinstance(error, InputError) and error.cause.endswith("choose a coarser resolution"):
        content["error"] += " (`infoflow migrate --resolution` changes that of a stopped server)"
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
