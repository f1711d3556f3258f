"""A temporary folder that goes with this process, even if that is killed."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Its input ends when this process does. Processes that are still dying may write once more.
_SWEEPER = """
import shutil, sys, time
sys.stdin.read()
for pause in (1, 2, 0):
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    time.sleep(pause)
"""


@contextmanager
def scratch_folder(parent: str | None = None) -> Iterator[Path]:
    folder = tempfile.mkdtemp(prefix="infoflow-", dir=parent)
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _SWEEPER, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as sweeper:
        try:
            yield Path(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            sweeper.kill()
