"""Compiling an entry with Numba, or loading it from the cache."""

import os
import tempfile
import threading
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core import types

from infoflow.engine.base.jit.instructions import INSTRUCTIONS
from infoflow.engine.base.jit.progress import Progress, announce
from infoflow.engine.base.jit.twins import OPTIONS, callees, rebound

_lock = threading.Lock()


def compiled(function: Any, arguments: tuple[Any, ...], receipt: Path | None) -> Any:
    """Return the entry, ready for such arguments. The file `receipt` tells others of that."""
    with _lock, ExitStack() as stack:
        if receipt and not receipt.exists():
            # Of several processes one compiles, and the others then find it in the cache.
            receipt.parent.mkdir(parents=True, exist_ok=True)
            turn = filelock.FileLock(receipt.with_suffix(".lock"))
            try:
                stack.enter_context(turn.acquire(timeout=0))
            except filelock.Timeout:
                with Progress(function, elsewhere=True):
                    stack.enter_context(turn.acquire())
        dispatcher = _entry(function, receipt and receipt.parent)
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
        if receipt:
            receipt.touch()
    return dispatcher


@cache
def _entry(function: Any, folder: Path | None) -> Any:
    twin = _calling_compiled(function)
    if folder is None:
        return announce(_dispatcher(twin, OPTIONS[function]), function)
    twin.__code__ = twin.__code__.replace(co_filename=str(_copy_source(function, folder)))
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return announce(_dispatcher(twin, OPTIONS[function] | {"cache": True}), function)
    finally:
        numba.config.CACHE_DIR = theirs


def _copy_source(function: Any, folder: Path) -> Path:
    """Numba keys its cache by a file's path and time. A copy's stay the same for equal sources."""
    copy = folder / "source.py"
    if not copy.exists():
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as partial:
            partial.write(Path(function.__code__.co_filename).read_bytes())
        os.chmod(partial.name, 0o644)
        os.utime(partial.name, (10**9, 10**9))
        os.replace(partial.name, copy)
    return copy


@cache
def _inner(function: Any) -> Any:
    instruction = INSTRUCTIONS.get(function.__name__) if not OPTIONS[function] else None
    return instruction or _dispatcher(_calling_compiled(function), OPTIONS[function])


def _calling_compiled(function: Any) -> Any:
    return rebound(function, {name: _inner(f) for name, f in callees(function).items()})


def _dispatcher(function: Any, options: dict[str, bool | str]) -> Any:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile one copy for each integer width and each literal that callers pass.
    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(_widen, args)), kws)
    return dispatcher


def _widen(argument: Any) -> Any:
    return types.int64 if isinstance(argument, types.Integer) else types.misc.unliteral(argument)
