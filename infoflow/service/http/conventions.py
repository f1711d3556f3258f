"""What holds for every route, so that no route has to see to it."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches

from fastapi import Request
from fastapi.dependencies.models import Dependant
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from infoflow.engine.base.errors import InputError, show
from infoflow.service.http.guards import is_trusted
from infoflow.service.ingest.wire import VERSION_HEADER

_CACHE_BUSTER = "_"
_LONGEST_NAME = 64  # that is compared: the comparison is quadratic, and runs on the event loop


class HeadAsGet:
    """Answers HEAD with the headers of GET. The answer ends there, even that of a stream."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_head(message: Message) -> None:
            if message["type"] == "http.response.start":
                await send(message)
                await send({"type": "http.response.body"})

        if scope.get("method") == "HEAD":
            await self._app({**scope, "method": "GET"}, receive, send_head)
        else:
            await self._app(scope, receive, send)


class Versioned:
    """Names the current version in a header, unless the answer has named the one it reflects."""

    def __init__(self, app: ASGIApp, version: Callable[[], int]) -> None:
        self._app, self._version = app, version

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_named(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).setdefault(VERSION_HEADER, str(self._version()))
            await send(message)

        await self._app(scope, receive, send_named if is_trusted(scope) else send)


def version_field(request: Request, version: int) -> dict[str, int]:
    """The version tells how busy the graph is, so a caller without the token is not told."""
    return {"version": version} if is_trusted(request.scope) else {}


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt parameter would otherwise be answered with its default, which looks right."""
    known = list(_parameters(request.scope["route"].dependant))
    for name in request.query_params:
        if name not in known and name != _CACHE_BUSTER:
            raise InputError(f"unknown parameter {show(name)}; {_advice(name, known)}")


def _parameters(dependant: Dependant) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for inner in dependant.dependencies:
        yield from _parameters(inner)


def _advice(name: str, known: list[str]) -> str:
    if not known:
        return "this route takes none"
    [nearest] = get_close_matches(name[:_LONGEST_NAME].lower(), known, 1, cutoff=0)
    return f"the nearest is {show(nearest)} (this route takes {', '.join(known)})"
