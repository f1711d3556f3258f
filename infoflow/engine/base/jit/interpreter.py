"""Running kernels as Python, where a debugger can follow them.

Compiled code computes with 64-bit integers, whatever an array's width, and reads a record's fields
as attributes. NumPy does neither, so kernels get views that do.
"""

import ctypes
from collections.abc import Callable
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from infoflow.engine.base.jit.twins import callees, rebound

_get = np.ndarray.__getitem__


class _Integers(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        if type(index) is int and self.ndim == 1:
            return self.item(index)
        found = _get(self, index)
        return found if isinstance(found, np.ndarray) else int(found)


class _Records(np.ndarray):
    @cached_property
    def _first(self) -> Any:
        return ctypes.cast(self.ctypes.data, _pointer_to(self.dtype))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is slice:
            return _get(self, index)
        return self._first[index if 0 <= index < len(self) else range(len(self))[index]]

    def __setitem__(self, index: Any, record: Any) -> None:
        self._first[range(len(self))[index]] = record


@cache
def _pointer_to(record: np.dtype[Any]) -> Any:
    fields = [(name, np.ctypeslib.as_ctypes_type(record[name])) for name in record.names or ()]
    return ctypes.POINTER(type("Record", (ctypes.Structure,), {"_fields_": fields}))


def _map(convert: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return convert(value)
    parts = (_map(convert, part) for part in value)
    return getattr(type(value), "_make", tuple)(parts)


def _viewed(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "iV":
        return value.view(_Integers if value.dtype.kind == "i" else _Records)
    return int(value) if isinstance(value, np.integer) else value


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, np.ndarray) else value


def _viewing(make: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments, **keywords: _viewed(make(*arguments, **keywords))


_MAKERS = "empty", "zeros", "ones", "full", "argsort"
_NUMPY = SimpleNamespace(**vars(np) | {name: _viewing(getattr(np, name)) for name in _MAKERS})


@cache
def _twin(function: Any) -> Any:
    return rebound(
        function, {name: _twin(f) for name, f in callees(function).items()} | {"np": _NUMPY}
    )


def interpret(function: Any, arguments: tuple[Any, ...]) -> Any:
    with np.errstate(over="ignore"):  # hashes wrap around on purpose
        return _map(_plain, _twin(function)(*_map(_viewed, arguments)))
