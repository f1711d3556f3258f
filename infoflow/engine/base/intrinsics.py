"""Processor instructions that Numba does not offer. jit/instructions.py has their machine code."""

import threading

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit.twins import mark

_lock = threading.Lock()


@mark
def claim(counter: Array) -> int:
    """Return `counter[0]` and add 1 to it, in one indivisible step."""
    with _lock:
        counter[0] += 1
        return int(counter[0]) - 1


@mark
def prefetch(array: Array, index: int) -> None:
    """Start loading `array[index]` into the cache. An index out of range does no harm."""
