"""A server that lasts for one `with` block, for `demo` and `view`."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO


@contextmanager
def scratch_server(*options: str) -> Iterator[str]:
    """Yield the URL of a server on a free port. Its process and its folder go afterwards."""
    # The user's settings, such as a host or a token, are meant for a real server.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("INFOFLOW_") or name == "INFOFLOW_CACHE_DIR"
    }
    with ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP"):
            if number := getattr(signal, name, None):
                previous = signal.signal(number, lambda number, _: sys.exit(128 + number))
                stack.callback(signal.signal, number, previous)
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="infoflow-demo-"))
        process = subprocess.Popen(
            [sys.executable, "-m", "infoflow", "serve", "--data", folder, "--port", "0", *options],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        stack.enter_context(process)
        assert process.stdout
        # A log that nobody reads would fill its pipe and stall the server.
        drain = threading.Thread(target=deque, args=(process.stdout, 0), daemon=True)
        try:
            url = _announced_url(process.stdout)
            drain.start()
            stack.callback(drain.join)
            yield url
        finally:
            process.kill()


def _announced_url(log: IO[str]) -> str:
    line = ""
    for line in log:
        if found := re.search(r"serving on (http://\S+:\d+)", line):
            return found[1]
        if "compil" in line.lower():  # explains a slow first start
            print(line, end="", file=sys.stderr, flush=True)
    raise OSError(f"the temporary server did not start: {line.strip()}")
