"""Kernels: plain Python functions, which Numba compiles once that pays.

`entry` marks what Python calls, `routine` an inner function that allocates arrays, and `kernel` an
inner function that does not. Kernels are compiled without reference counting, which would
otherwise cost two atomic operations for every array in every call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from infoflow.engine.base.jit.dispatch import Entry
from infoflow.engine.base.jit.twins import mark

F = TypeVar("F", bound=Callable[..., Any])

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Mark an inner function that allocates nothing."""
    return mark(function, _nrt=False, forceinline=False, **_INNER)


def inline(function: F) -> F:
    """Mark a small kernel that is compiled into each of its callers."""
    return mark(function, _nrt=False, forceinline=True, **_INNER)


def routine(function: F) -> F:
    """Mark an inner function that may allocate.

    One that only allocates is better called from Python: NumPy puts large arrays on huge pages.
    """
    return mark(function, _nrt=True, forceinline=False, **_INNER)


def section(function: F) -> F:
    """Mark a function to be pasted into its caller. Each layer compiles all below it once more."""
    return mark(function, inline="always", **_INNER)


def entry(function: F) -> F:
    """Mark a function for Python to call. Compiled, it is cached on disk and frees the GIL."""
    return cast(F, Entry(mark(function, _nrt=True, nogil=True, no_cfunc_wrapper=True)))
