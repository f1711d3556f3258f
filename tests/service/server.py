"""A real `infoflow serve` process on loopback."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# The first start on a machine compiles the kernels, perhaps beside other tests that do the same.
START_SECONDS = 400
STOP_SECONDS = 60


class ServerError(AssertionError):
    """The server ended by itself or did not answer. The message holds its log."""


class Server:
    """Starts at once, and returns when the server accepts connections.

    `launcher` is what Python runs in place of `-m infoflow`.
    """

    def __init__(self, folder, *args, env=None, port=0, launcher=("-m", "infoflow")):
        self.folder, self.port = Path(folder), port
        self._command = [sys.executable, *launcher, "serve", "--data", folder, *args]
        self._env = _without_options(os.environ) | (env or {})
        # Not a pipe: one that nobody reads would fill up and stall the server.
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._final_log = None
        try:
            self._start()
        except BaseException:
            self._log.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        if error is not None:
            print(self.log(), file=sys.stderr)
        self.kill()
        self._final_log = self.log()
        self._log.close()

    @property
    def pid(self):
        return self.process.pid

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def log(self):
        """Return what all runs so far have printed."""
        if self._final_log is not None:
            return self._final_log
        size = os.fstat(self._log.fileno()).st_size
        return os.pread(self._log.fileno(), size, 0).decode(errors="replace")

    def kill(self):
        """Send SIGKILL, unless the process has ended, and return its exit code."""
        self.process.kill()
        return self.process.wait()

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.send_signal(signal.SIGTERM)
        return self.wait()

    def wait(self):
        """Return the exit code of a process that is about to end."""
        try:
            return self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
            raise ServerError(f"the server did not end:\n{self.log()}") from None

    def restart(self):
        """Kill the process if it still runs, and start another on the same folder and port."""
        self.kill()
        self._start()

    def _start(self):
        seen = len(self.log())
        self.process = subprocess.Popen(
            [*map(str, self._command), "--port", str(self.port)],
            env=self._env,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
        )
        try:
            self.port = self._announced_port(seen)
        except BaseException:
            self.kill()
            raise

    def _announced_port(self, seen):
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline:
            code, log = self.process.poll(), self.log()[seen:]
            if found := re.search(r"serving on http://\S+:(\d+)\D", log):
                return int(found[1])
            if code is not None:
                raise ServerError(f"the server exited with {code}:\n{log}")
            time.sleep(0.02)
        raise ServerError(f"the server did not start:\n{self.log()[seen:]}")


def _without_options(environment):
    """A developer's own INFOFLOW_TOKEN or INFOFLOW_WINDOW must not reach the server."""
    return {
        name: value
        for name, value in environment.items()
        if not name.startswith("INFOFLOW_") or name == "INFOFLOW_CACHE_DIR"
    }
