"""Whether a call is interpreted or compiled.

Cached machine code is always used. Without it, a call on small arrays is interpreted, until that
has cost the process a few seconds; any other call waits for the compiler.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import update_wrapper
from pathlib import Path
from typing import Any

import numpy as np

from infoflow.engine.base.jit.cache import folder_for

DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

_SMALL = 20_000  # elements of the longest array, which is about twice the edges


@dataclass
class _Patience:
    seconds: float = 5.0
    interpreted: bool = False


_patience = _Patience()


@contextmanager
def interpreting_for(seconds: float) -> Iterator[None]:
    """Allow small calls so much time without machine code."""
    before, _patience.seconds = _patience.seconds, seconds
    try:
        yield
    finally:
        _patience.seconds = before


def lacks_machine_code() -> bool:
    """Whether a call has been interpreted only because the cache did not hold it."""
    return _patience.interpreted


class Entry:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._run: Callable[..., Any] = self._interpret if DISABLED else self._choose

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*arguments)

    def _choose(self, *arguments: Any) -> Any:
        folder = folder_for(self._function.__module__)
        receipt = folder and folder / f"{self._function.__name__}.compiled"
        if _patience.seconds > 0 and _longest(arguments) <= _SMALL and not _exists(receipt):
            started, _patience.interpreted = time.thread_time(), True
            try:
                return self._interpret(*arguments)
            finally:
                _patience.seconds -= time.thread_time() - started
        from infoflow.engine.base.jit.compiler import compiled

        self._run = compiled(self._function, arguments, receipt)
        return self._run(*arguments)

    def _interpret(self, *arguments: Any) -> Any:
        from infoflow.engine.base.jit.interpreter import interpret

        return interpret(self._function, arguments)


def _exists(receipt: Path | None) -> bool:
    return receipt is not None and receipt.exists()


def _longest(value: Any) -> int:
    if isinstance(value, tuple):
        return max(map(_longest, value), default=0)
    return value.size if isinstance(value, np.ndarray) else 0
