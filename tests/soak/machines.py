"""The machines of a pair: each has a folder, a server that comes and goes, and perhaps a link."""

import json
import os
import resource
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.actors.runtime.namespaces import ip
from tests.service.server import _without_options

TOKEN = "soak"


class Machine:
    """In the network namespace of `host`, or without one on loopback."""

    def __init__(self, folder, host=None):
        self.folder, self.host, self.pid, self.lines = folder, host, None, []
        self._reservation = socket.socket()  # nobody else gets the port between two runs
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind(("127.0.0.1", 0))
        address, port = host.address if host else "127.0.0.1", self._reservation.getsockname()[1]
        self.url = f"http://{address}:{port}"
        self._serve = "serve", "--data", folder, "--host", address, "--port", port
        command = [sys.executable, "-m", "tests.soak.forking"]
        # The log is a pipe, since a full disk would stop a file.
        self._forker = subprocess.Popen(
            host.command(*command) if host else command,
            cwd=Path(__file__).parents[2],
            env=_without_options(os.environ) | {"INFOFLOW_TOKEN": TOKEN},
            bufsize=0,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        with self._forker.stderr as pipe, open(pipe.fileno(), closefd=False) as lines:
            for line in lines:
                self.lines.append(line)

    def close(self):
        if self.pid and not self.has_ended():
            self.kill()
        self._forker.stdin.close()
        self._forker.wait()
        self._forker.stdout.close()
        self._reservation.close()
        self.folder.with_suffix(".log").write_text("".join(self.lines))

    def start(self, *options, trap=None):
        order = json.dumps([[*map(str, (*self._serve, *options))], trap])
        self._forker.stdin.write(f"{order}\n".encode())
        self.pid = int(self._forker.stdout.readline())

    def has_ended(self):
        return bool(self.pid and select.select([self._forker.stdout], [], [], 0)[0])

    def wait(self):
        self.pid = None
        return int(self._forker.stdout.readline())

    def kill(self):
        assert not self.has_ended(), f"{self.url} has ended by itself"
        os.kill(self.pid, signal.SIGKILL)
        assert self.wait() == -signal.SIGKILL

    @contextmanager
    def full(self, size):
        """This run can write no file beyond `size` bytes."""
        pid = self.pid
        before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, before[1]))
        yield
        if pid == self.pid:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, before)

    @contextmanager
    def cut(self):
        self.host.cut()
        yield
        switch = self.host.namespace.removesuffix(f"-{self.host.name}")
        ip("-n", switch, "link", "set", "dev", self.host.name, "master", "bridge0")

    def retransmissions(self):
        lines = Path(f"/proc/{self._forker.pid}/net/snmp").read_text().splitlines()
        names, counts = (line.split() for line in lines if line.startswith("Tcp:"))
        return int(counts[names.index("RetransSegs")])


class Relay:
    """Carries a host's loopback port to the caller's, as the broker binds no other."""

    def __init__(self, host, port):
        self._address = "127.0.0.1", port
        with host.threads(1) as there:
            self._listener = there.submit(socket.create_server, self._address).result()
        self.connections = set()  # those that the broker has answered
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._carry, args=(near,), daemon=True).start()

    def _carry(self, near):
        with near, suppress(OSError), socket.create_connection(self._address) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([near, far], [], [])[0][0]).recv(1 << 16):
                (far if source is near else near).sendall(data)
                if source is far:
                    self.connections.add(near)
        self.connections.discard(near)
