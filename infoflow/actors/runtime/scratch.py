"""A temporary folder that goes with this process, even if that is killed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Its input ends when this process does. A pidfd still means the same process if its id is reused.
# Processes that are dying may write once more.
_SWEEPER = """
import contextlib, os, shutil, signal, sys, time
doomed = []
for line in sys.stdin:
    with contextlib.suppress(OSError, AttributeError):
        doomed.append(os.pidfd_open(int(line)))
for process in doomed:
    with contextlib.suppress(OSError):
        signal.pidfd_send_signal(process, signal.SIGKILL)
for pause in (1, 2, 0):
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    time.sleep(pause)
"""


class Scratch:
    def __init__(self, parent: str | None = None) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="infoflow-", dir=parent))
        self._sweeper = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _SWEEPER, self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )

    def take_along(self, pid: int) -> None:
        """On Linux, end that process too if this one is killed."""
        print(pid, file=self._sweeper.stdin, flush=True)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        with self._sweeper:
            self._sweeper.kill()
