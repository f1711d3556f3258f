"""The real server in a thread of this process, where a test can reach its writer."""

import socket
import threading
import time
from contextlib import closing, contextmanager
from fractions import Fraction
from http.client import HTTPResponse

import httpx

from infoflow.service.http.server import Server, listen
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.engines.embedded import Embedded

PACKED = {"Content-Type": "application/msgpack"}


class Hosted(httpx.Client):
    def update(self, *rows, **body):
        """Post rows, each a dict or (u, v[, w[, t]])."""
        updates = [r if isinstance(r, dict) else dict(zip("uvwt", r, strict=False)) for r in rows]
        return self.post("/v1/updates", json={"updates": updates, **body})

    def read(self, path, **params):
        return self.get(path, params=params).raise_for_status().json()

    def begin(self, line, *headers, body=b""):
        """Send the start of a request, and return its socket."""
        connection = socket.create_connection(("127.0.0.1", self.base_url.port), timeout=60)
        head = "\r\n".join([f"{line} HTTP/1.1", "Host: localhost", *headers, "", ""])
        connection.sendall(head.encode() + body)
        return connection

    def metric(self, name):
        lines = self.get("/metrics").text.splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))


def hosted(
    folder, *, window=None, half_life=None, clock="wall", token=None, limits=None, **options
):
    settings = Settings(
        window and window * 10**6, Fraction(1, 10**6), clock, half_life and half_life * 10**6
    )
    return serving(lambda: Writer(folder, settings, **options), token, limits)


@contextmanager
def serving(open_writer, token=None, limits=None):
    with listen("127.0.0.1", 0, token) as listener, closing(open_writer()) as writer:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        server = Server(writer, limits or Limits(), token, "127.0.0.1")
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with Hosted(base_url=url, timeout=60, trust_env=False) as client:
                client.writer = writer
                until(lambda: server.started)
                yield client
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def repairs_blocked(monkeypatch):
    """Stop the writer with the engine changed and locked, and nothing published."""
    entered, released, apply = threading.Event(), threading.Event(), Embedded.apply

    def blocked(self, *args):
        with self.graph.lock:
            changes = apply(self, *args)
            entered.set()
            released.wait()
        return changes

    monkeypatch.setattr(Embedded, "apply", blocked)
    try:
        yield entered
    finally:
        released.set()


def reply(connection):
    with closing(HTTPResponse(connection)) as response:
        response.begin()
        return response.status, response.read().decode()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
