"""Answering while the server waits for its first shards or its primary, and has no version."""

import json
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from typing import Any

from infoflow.stream.engines.waiting import Waiting

NOT_READY = "updates are not accepted: waiting for shards; the server's log says why"
_NO_PRIMARY = "this standby is waiting for its primary; the server's log says why"
_STEP_SECONDS = 0.05


class _Visit(BaseHTTPRequestHandler):
    """In the place of a server, it is given what to refuse with."""

    timeout = 5

    def do_GET(self) -> None:
        is_alive = self.path.partition("?")[0] == "/healthz"
        body = json.dumps({"status": "ok"} if is_alive else {"error": self.server}).encode()
        self.send_response_only(200 if is_alive else 503)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        if not is_alive:
            self.send_header("Retry-After", "1")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_HEAD = do_POST = do_DELETE = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Malformed requests are not worth a line each."""


def _receive(connection: socket.socket, address: Any, refusal: str) -> None:
    with connection, suppress(OSError):
        _Visit(connection, address, refusal)  # type: ignore[arg-type]
        # Closing with a body unread would reset the connection, and the answer with it.
        connection.shutdown(socket.SHUT_WR)
        while connection.recv(1 << 16):
            pass


@contextmanager
def lobby(listener: socket.socket, waiting: Waiting) -> Iterator[None]:
    """Outside a long wait, connections stay in the backlog, and get their real answers soon."""
    over = threading.Event()

    def attend() -> None:
        while not over.wait(_STEP_SECONDS):
            with suppress(OSError):
                while waiting.is_long and select.select([listener], [], [], 0)[0]:
                    is_joining = (waiting.reason or "").startswith("the primary")
                    visit = *listener.accept(), _NO_PRIMARY if is_joining else NOT_READY
                    threading.Thread(target=_receive, args=visit, daemon=True).start()

    thread = threading.Thread(target=attend, name="infoflow-lobby", daemon=True)
    listener.setblocking(False)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
