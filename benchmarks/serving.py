"""A real `infoflow serve` process, and plain HTTP to it."""

import http.client
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

JSON, MSGPACK = "application/json", "application/msgpack"


class Server(NamedTuple):
    port: int
    pid: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"


@contextmanager
def serving(folder: Path | None = None, *options: str) -> Iterator[Server]:
    """Run a server, by default on a new folder, and stop it cleanly."""
    with tempfile.TemporaryDirectory() as scratch, (Path(scratch) / "log").open("w") as log:
        data = folder or Path(scratch) / "data"
        command = [sys.executable, "-m", "infoflow", "serve", "--data", str(data), "--port", "0"]
        with subprocess.Popen([*command, *options], stderr=log) as process:
            try:
                yield Server(_await_port(process, Path(log.name)), process.pid)
            finally:
                process.terminate()


def _await_port(process: subprocess.Popen[bytes], log: Path) -> int:
    while not (found := re.search(r"serving on http://\S+:(\d+)\D", log.read_text())):
        if process.poll() is not None:
            raise RuntimeError(f"the server did not start:\n{log.read_text()}")
        time.sleep(0.01)
    return int(found[1])


def connect(server: Server) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection("127.0.0.1", server.port))


def answer(connection: http.client.HTTPConnection) -> bytes:
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise RuntimeError(f"the server answered {response.status}: {body!r}")
    return body


def send(server: Server, bodies: Iterable[bytes], media: str = MSGPACK) -> None:
    """Post each body once the one before it is acknowledged."""
    with connect(server) as connection:
        for body in bodies:
            connection.request("POST", "/v1/updates", body, {"Content-Type": media})
            answer(connection)
