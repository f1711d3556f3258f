"""How many threads to use."""

import os
from numbers import Integral

from infoflow.engine.base.errors import InputError, show


def thread_count(threads: int | None) -> int:
    """Check a number of threads. None stands for the cores that this process may use."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"threads {show(threads)} is not a whole number of 1 or more")
    return int(threads)
