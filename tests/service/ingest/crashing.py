"""Runs `infoflow ARGS` again and again, and has each run killed at a planned moment.

CRASH_PLAN is a JSON list of [point, count, delay]: SIGKILL comes `delay` seconds after the run has
passed that point `count` times. The run after the last of these is left alone. Every run is a fork
of this process, which holds the imports and the kernels and nothing else, so a restart is cheap.
"""

import json
import os
import signal
import threading
import time
from importlib import import_module

POINTS = (
    "before logging",
    "while logging",
    "after logging",
    "after applying",
    "while checkpointing",
    "before the checkpoint's commit",
    "after checkpointing",
    "while recovering",
)


def note(text):
    os.write(2, f"crashing: {text}\n".encode())


class Trap:
    def __init__(self, point, count, delay):
        self.point, self.count, self.delay = point, count, delay

    def reach(self, point):
        self.count -= point == self.point
        if point == self.point and self.count == 0:
            if self.delay:
                threading.Timer(self.delay, os.kill, (os.getpid(), signal.SIGKILL)).start()
            else:
                os.kill(os.getpid(), signal.SIGKILL)


def install(trap):
    from infoflow.stream.durable.store import Store
    from infoflow.stream.engines.embedded import Embedded
    from infoflow.stream.engines.joint import Joint

    append, put, read, save = Store.append, Store._put, Store._read, Store.save
    apply, apply_joint = Embedded.apply, Joint.apply
    logged = threading.Event()

    def trapped_append(store, bodies):
        trap.reach("before logging")
        time.sleep(0.005)  # as on a slow disk, so that other requests come to wait
        positions = append(store, bodies)
        logged.set()
        trap.reach("after logging")
        return positions

    def trapped_apply(core, *args):
        changes = apply(core, *args)
        if logged.is_set():
            trap.reach("after applying")
        return changes

    def noted_joint(joint):
        if len(joint._admitted) > 1:
            note("joined requests" if logged.is_set() else "replayed joined requests")
        return apply_joint(joint)

    def trapped_put(store, table, key, body):
        put(store, table, key, body)
        if table == "log":
            trap.reach("while logging")
        elif table == "checkpoint":
            note(f"wrote a part; uncommitted: {store._db.in_transaction}")
            trap.reach("while checkpointing")
        elif store.head:
            trap.reach("before the checkpoint's commit")

    def trapped_read(store, table, key):
        if table != "manifest":
            trap.reach("while recovering")
        return read(store, table, key)

    def trapped_save(store, parts):
        # Uncommitted pages then reach the disk, as those of a large checkpoint do.
        store._db.execute("PRAGMA cache_size = 1")
        save(store, parts)
        note("finished a checkpoint")
        trap.reach("after checkpointing")

    Store.append, Store._put, Store._read = trapped_append, trapped_put, trapped_read
    Store.save, Embedded.apply, Joint.apply = trapped_save, trapped_apply, noted_joint


def die_with_parent(pipe):
    os.read(pipe, 1)
    os.kill(os.getpid(), signal.SIGKILL)


def supervise(plan):
    from infoflow.cli.main import main
    from infoflow.stream.engines.embedded import load_kernels

    import_module("infoflow.service.http.server")
    load_kernels()
    watched, held = os.pipe()
    for moment in [*plan, None]:
        note(f"run with {moment}")
        if not (pid := os.fork()):
            os.close(held)
            threading.Thread(target=die_with_parent, args=(watched,), daemon=True).start()
            if moment:
                install(Trap(*moment))
            else:
                note(f"the last run is {os.getpid()}")
            return main()
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        note(f"ended with {code}")
        if code != -signal.SIGKILL:
            raise SystemExit(1)


if __name__ == "__main__":
    supervise(json.loads(os.environ["CRASH_PLAN"]))
