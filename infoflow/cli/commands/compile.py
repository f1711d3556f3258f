"""`infoflow compile`."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from infoflow.engine.base.errors import InputError

log = logging.getLogger("infoflow")

_PATIENCE_SECONDS = 300  # of interpreting, after which the other process is taken to have failed


def compile(
    tethered: Annotated[bool, typer.Option(hidden=True, help="End when the input ends.")] = False,
) -> None:
    """Fill the kernel cache, so that no later run waits for the compiler."""
    from infoflow.actors.runtime import warmup
    from infoflow.engine.base.jit.cache import cache_home
    from infoflow.engine.base.jit.dispatch import DISABLED, interpreting_for
    from infoflow.grouping import groups
    from infoflow.rings import ranking
    from infoflow.stream.engines import embedded

    if DISABLED:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled")
    if not cache_home():
        raise InputError("no folder for the kernels can be written; set INFOFLOW_CACHE_DIR")
    if tethered:
        threading.Thread(target=_end_with_input, daemon=True).start()
    with interpreting_for(0):
        embedded.load_kernels()
        embedded.load_query_kernels()
        embedded.load_tracking_kernels()
        groups.load_kernels()
        ranking.load_kernels()
        warmup.load_kernels()
    log.info("the kernels are compiled, in %s", cache_home())


def _end_with_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


@contextmanager
def compiling_aside() -> Iterator[None]:
    """If the cache lacks the engine, let another process fill it while small calls are interpreted.

    That process holds a pipe from this one, so it ends with it even after a SIGKILL.
    """
    from infoflow.engine.base.jit.cache import cache_home
    from infoflow.engine.base.jit.dispatch import interpreting_for, lacks_machine_code
    from infoflow.stream.engines.embedded import load_kernels

    load_kernels()
    if not lacks_machine_code() or not cache_home():
        yield
        return
    log.info("compiling kernels in the background; until then, only large requests wait")
    command = [sys.executable, "-m", "infoflow", "compile", "--tethered"]
    quiet = subprocess.DEVNULL
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as compiler,
        interpreting_for(_PATIENCE_SECONDS),
    ):
        try:
            yield
        finally:
            compiler.kill()
