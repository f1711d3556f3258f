"""Runs one `infoflow` command after another, each in a fork, so that a restart is cheap.

A line of input is [arguments, trap]. It is answered by the run's pid, and then by its exit code.
With a trap, the run kills itself when it has installed so many parts of a checkpoint, or all.
Everything ends with the input, and so with the test, however that ends.
"""

import json
import os
import signal
import sys
import threading
from importlib import import_module

from infoflow.cli.main import main
from infoflow.stream.durable.store import Store
from infoflow.stream.engines.embedded import load_kernels, load_tracking_kernels
from tests.service.ingest.crashing import Trap, die_with_parent


def set_trap(count):
    install, trap = Store.install, Trap("part", count, 0)

    def trapped_install(store, settings, lineage, position, parts):
        def counted():
            for part in parts:
                yield part
                trap.reach("part")

        # Uncommitted pages then reach the disk, as those of a large checkpoint do.
        store._db.execute("PRAGMA cache_size = 1")
        install(store, settings, lineage, position, counted())
        os.kill(os.getpid(), signal.SIGKILL)

    Store.install = trapped_install


def supervise():
    for module in ("http.server", "kafka.reader", "standby.joining"):
        import_module(f"infoflow.service.{module}")
    load_kernels()
    load_tracking_kernels()
    for line in sys.stdin:
        sys.argv[1:], trap = json.loads(line)
        if not (pid := os.fork()):
            watched = os.dup(0)  # no line comes during a run, so only the input's end is read
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(2, 1)
            threading.Thread(target=die_with_parent, args=(watched,), daemon=True).start()
            if trap:
                set_trap(trap)
            return main()
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


if __name__ == "__main__":
    supervise()
