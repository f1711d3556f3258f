"""Saying what a pause is for, and how far the compiler has come."""

import logging
import threading
import time
from typing import Any

from numba.core import event

from infoflow.engine.base.jit.cache import cache_home
from infoflow.engine.base.jit.twins import OPTIONS, callees

log = logging.getLogger("infoflow")

_QUIET_SECONDS = 1  # a shorter pause needs no excuse
_EVERY_SECONDS = 5


class Progress:
    """Logs from a thread of its own while it is entered."""

    _explained = False

    def __init__(self, function: Any, elsewhere: bool = False) -> None:
        self.done: set[tuple[str, str]] = set()
        self._function, self._elsewhere = function, elsewhere
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._tell, name="infoflow-progress", daemon=True)

    def __enter__(self) -> "Progress":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.set()
        self._thread.join()

    def _tell(self) -> None:
        started, pause = time.monotonic(), _QUIET_SECONDS
        name, total = self._function.__name__.strip("_"), _count_kernels(self._function)
        while not self._stop.wait(pause):
            self._explain()
            state = (
                "in another process" if self._elsewhere else f"{len(self.done)} of {total} kernels"
            )
            log.warning("compiling %s: %s, %.0f s", name, state, time.monotonic() - started)
            pause = _EVERY_SECONDS

    @classmethod
    def _explain(cls) -> None:
        if not cls._explained:
            cls._explained, home = True, cache_home()
            kept = f"once; kept in {home}" if home else "set INFOFLOW_CACHE_DIR to keep them"
            log.warning("compiling kernels, which can take a minute or two (%s)", kept)


def _count_kernels(function: Any) -> int:
    found = [function]
    for caller in found:
        found += [f for f in dict.fromkeys(callees(caller).values()) if f not in found]
    return sum(bool(OPTIONS[f]) and "inline" not in OPTIONS[f] for f in found)


class _Listener(event.Listener):  # type: ignore[misc]
    """Numba compiles on one thread at a time, and reports nothing that it finds in the cache."""

    def __init__(self) -> None:
        self.entries: dict[Any, Any] = {}
        self._progress: Progress | None = None

    def on_start(self, started: Any) -> None:
        if function := self.entries.get(started.data["dispatcher"]):
            self._progress = Progress(function).__enter__()

    def on_end(self, ended: Any) -> None:
        dispatcher = ended.data["dispatcher"]
        module = dispatcher.py_func.__module__ or ""
        if self._progress and dispatcher in self.entries:
            self._progress.__exit__()
            self._progress = None
        elif self._progress and module.startswith("infoflow."):
            self._progress.done.add((module, dispatcher.py_func.__name__))


_listener = _Listener()
event.register("numba:compile", _listener)


def announce(dispatcher: Any, function: Any) -> Any:
    """Report progress whenever this entry is compiled."""
    _listener.entries[dispatcher] = function
    return dispatcher
