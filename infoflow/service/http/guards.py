"""Who may talk to the server: whoever has the token, or without one, this machine's programs."""

import hmac
import ipaddress
import re
from hashlib import sha256

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from infoflow.service.http.assets import PAGE_FILES
from infoflow.service.ingest.wire import answer

OPEN_PATHS = ("/healthz", "/readyz", *PAGE_FILES)

_TRUSTED = "infoflow.trusted"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:]+))(?::\d+)?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_trusted(scope: Scope) -> bool:
    """Behind the guard, only a caller of an open path can be without the token."""
    return bool(scope.get(_TRUSTED))


class Guard:
    """Refuses before any route runs and any body is read. A refusal shows no version."""

    def __init__(self, app: ASGIApp, token: str | None, own_host: str) -> None:
        self._app, self._own_host = app, own_host.lower()
        self._digest = sha256(token.encode()).digest() if token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        scope[_TRUSTED] = self._digest is None or _bears(headers, self._digest)
        if self._digest is None:
            foreign = self._foreign_header(headers)
            cause = f"a foreign {foreign} header is refused unless INFOFLOW_TOKEN is set"
            return answer(headers, {"error": cause}, 403) if foreign else None
        if scope["path"] in OPEN_PATHS or is_trusted(scope):
            return None
        cause = "the token is missing or wrong; send Authorization: Bearer TOKEN"
        return answer(headers, {"error": cause}, 401, {"WWW-Authenticate": "Bearer"})

    def _foreign_header(self, headers: Headers) -> str | None:
        """A web page can reach loopback under its own host name, or from its own origin."""
        host = headers.get("host", "localhost").lower()
        parts = _HOST.fullmatch(host)
        if not parts or not (is_loopback(name := parts[1] or parts[2]) or name == self._own_host):
            return "Host"
        if any(origin.lower() != f"http://{host}" for origin in headers.getlist("origin")):
            return "Origin"
        return None


def _bears(headers: Headers, digest: bytes) -> bool:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    # Digests have one length, so the time taken tells nothing of the token's.
    offered = sha256(token.strip().encode("latin-1")).digest()
    return hmac.compare_digest(offered, digest) and scheme.lower() == "bearer"
