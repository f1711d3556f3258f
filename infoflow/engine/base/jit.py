"""How kernels are compiled and cached.

`entry` marks what Python calls, `routine` an inner function that allocates arrays, and `kernel` an
inner function that does not. Kernels are compiled without reference counting, which would
otherwise cost two atomic operations for every array in every call.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile an inner function that allocates nothing."""
    return _compile(function, _nrt=False, forceinline=False, **_INNER)


def inline(function: F) -> F:
    """Compile a small kernel into each of its callers."""
    return _compile(function, _nrt=False, forceinline=True, **_INNER)


def routine(function: F) -> F:
    """Compile an inner function that may allocate."""
    return _compile(function, _nrt=True, forceinline=False, **_INNER)


def section(function: F) -> F:
    """Paste a function into its caller. Each layer of calls compiles all below it once more."""
    return _compile(function, inline="always", **_INNER)


def entry(function: F) -> F:
    """Compile a function for Python to call: cached on disk, and run without the GIL."""
    folder = _cache_folder(_room(function.__module__))
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or theirs
    try:
        compiled = _compile(
            function, _nrt=True, nogil=True, no_cfunc_wrapper=True, cache=bool(folder)
        )
    finally:
        numba.config.CACHE_DIR = theirs
    return compiled


def uncompiled(function: F) -> F:
    """Return a routine for Python to run. NumPy puts large arrays on huge pages; Numba does not."""
    return cast(F, getattr(function, "py_func", function))


def _compile(function: F, **options: bool | str) -> F:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile one copy for each integer width and each literal that callers pass.
    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(_widen, args)), kws)
    return cast(F, dispatcher)


def _widen(argument: Any) -> Any:
    return types.int64 if isinstance(argument, types.Integer) else types.misc.unliteral(argument)


def _room(module: str) -> str:
    return module.split(".")[1]


@cache
def _cache_folder(room: str) -> str:
    """Return a writable folder for compiled code, or "" if there is none.

    Numba notices a change in an entry's own file only, not in the kernels it calls, so the folder
    is named after all compiled sources that the room can call.
    """
    digest = hashlib.sha256()
    for path in sorted({*_PACKAGE.glob("engine/*.py"), *_PACKAGE.glob(f"{room}/*.py")}):
        source = path.read_bytes()
        if b"jit import" in source or b"numba" in source:
            digest.update(source)
    for base in _cache_bases():
        folder = base / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


def _cache_bases() -> Iterator[Path]:
    if chosen := os.environ.get("INFOFLOW_CACHE_DIR") or numba.config.CACHE_DIR:
        yield Path(chosen)
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "infoflow"
    if hasattr(os, "getuid"):
        # The cache holds machine code, so a shared temporary folder must be ours alone.
        try:
            private = Path(tempfile.gettempdir()) / f"infoflow-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why the first run pauses."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("infoflow."):
            self.announced = True
            folder = os.path.dirname(_cache_folder(_room(module)))
            kept = f"once; kept in {folder}" if folder else "set INFOFLOW_CACHE_DIR to keep them"
            logging.getLogger("infoflow").warning(
                "compiling kernels, which takes about a minute (%s)", kept
            )

    def on_end(self, ended: Any) -> None:
        """Nothing to say at the end."""


event.register("numba:compile", _Announcer())
