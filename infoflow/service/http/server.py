"""Running the app: the socket, uvicorn, and a clean end."""

import asyncio
import gc
import logging
import os
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from types import FrameType

import uvicorn
from starlette.types import Scope

from infoflow.engine.base.errors import InputError, show
from infoflow.service.http.app import create_app
from infoflow.service.http.guards import is_loopback
from infoflow.service.http.lobby import lobby
from infoflow.service.http.streaming import Streams
from infoflow.service.ingest.inlet import Inlet, with_inlet
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.writer import Writer
from infoflow.stream.engines.waiting import Waiting

log = logging.getLogger("infoflow")

_DRAIN_SECONDS = 25
_KEEP_ALIVE_SECONDS = 75
# How long a busy thread may keep the interpreter from a query, at each of the query's steps.
_SWITCH_SECONDS = 0.001


def listen(host: str, port: int, token: str | None) -> socket.socket:
    """Take the port. Connections wait in its backlog until the server runs."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0])  # IPv4 first
        if not token and not is_loopback(str(address[0])):
            raise InputError(f"--host {show(host)} is beyond loopback, which needs INFOFLOW_TOKEN")
        with socket.create_server(address, family=family) as bound:
            # asyncio turns Nagle's delay off only on sockets that name their protocol.
            return socket.socket(family, kind, protocol, bound.detach())
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
        raise InputError(
            f"cannot listen on {show(host)}, port {port}: {reason}; choose another --host or --port"
        ) from None


class Server(uvicorn.Server):
    def __init__(
        self,
        writer: Writer,
        limits: Limits,
        token: str | None,
        host: str,
        inlet: Inlet | None = None,
    ) -> None:
        self._writer = writer
        self._streams = Streams(writer, limits, self._hang_up)
        config = uvicorn.Config(
            with_inlet(create_app(writer, self._streams, limits, token, host), inlet),
            http="h11",  # it bounds the size of headers
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            log.info("serving on http://%s:%d", f"[{host}]" if ":" in host else host, port)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        log.info("stopping: finishing the requests under way")
        await asyncio.to_thread(self._writer.hand_over)
        await self._streams.close()
        await super().shutdown(sockets)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to `run`: uvicorn would raise them again, and skip the checkpoint."""
        yield

    def _hang_up(self, scope: Scope) -> None:
        for connection in list(self.server_state.connections):
            if getattr(connection, "client", None) == scope["client"]:
                connection.transport.abort()


def run(
    open_writer: Callable[[], Writer],
    host: str,
    port: int,
    limits: Limits,
    token: str | None,
    waiting: Waiting | None = None,
    open_inlet: Callable[[Writer], Inlet] | None = None,
) -> None:
    """Serve until SIGTERM or SIGINT. A second one ends the process at once, which is safe too."""
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("INFOFLOW_TOKEN must be printable ASCII, to fit in a header")
    with listen(host, port, token) as listener:
        _on_signal(lambda *_: os._exit(0))  # recovery has nothing to finish
        with lobby(listener, waiting) if waiting else nullcontext():
            writer = open_writer()
        with closing(writer), closing(open_inlet(writer)) if open_inlet else nullcontext() as inlet:
            server = Server(writer, limits, token, host, inlet)

            def stop(number: int, frame: FrameType | None) -> None:
                server.should_exit = True
                writer.waiting.cancel()  # open requests must not wait for workers
                _on_signal(signal.SIG_DFL)

            _on_signal(stop)
            _adopt_uvicorn_log()
            sys.setswitchinterval(_SWITCH_SECONDS)
            gc.freeze()  # a full collection would walk all loaded modules, and stall queries
            server.run([listener])
    log.info("stopped at version %d", writer.replica.status().version)


def _on_signal(handler: Callable[[int, FrameType | None], None] | signal.Handlers) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handler)


def _adopt_uvicorn_log() -> None:
    """Show its errors only: its warnings are a line for each malformed request."""
    theirs = logging.getLogger("uvicorn")
    theirs.handlers, theirs.propagate = log.handlers, False
    theirs.setLevel(logging.ERROR)
