"""A source that the server reads by itself, as the monitoring routes see it."""

from collections.abc import Iterable
from typing import Any, Protocol

from prometheus_client.core import Metric
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

_KEY = "infoflow.inlet"


class Inlet(Protocol):
    stopped: str | None
    """Why it has stopped, in words that anyone may read."""

    def status(self) -> dict[str, Any]:
        """Return its fields of the server's status."""

    def collect(self) -> Iterable[Metric]: ...

    def close(self) -> None: ...


def with_inlet(app: ASGIApp, inlet: Inlet | None) -> ASGIApp:
    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        scope[_KEY] = inlet
        await app(scope, receive, send)

    return wrapped if inlet else app


def inlet_of(request: Request) -> Inlet | None:
    return request.scope.get(_KEY)
