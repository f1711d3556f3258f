"""A kernel has two twins, one compiled and one interpreted. Each calls twins of its own kind."""

import dis
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

OPTIONS: dict[Any, dict[str, bool | str]] = {}
"""Numba's options for each marked function."""


def mark(function: F, **options: bool | str) -> F:
    OPTIONS[function] = options
    return function


def callees(function: Any) -> dict[str, Any]:
    """Return the marked functions that a function names."""
    loads = (step for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL")
    named = ((load.argval, function.__globals__.get(load.argval)) for load in loads)
    return {name: f for name, f in named if isinstance(f, FunctionType) and f in OPTIONS}


def rebound(function: Any, names: dict[str, Any]) -> FunctionType:
    """Return the same code, with other meanings for some global names."""
    twin = FunctionType(function.__code__, function.__globals__ | names)
    twin.__qualname__ = function.__qualname__
    return twin
