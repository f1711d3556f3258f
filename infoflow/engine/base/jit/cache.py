"""Where compiled code is kept.

Numba notices a change in an entry's own file only, not in the kernels and constants that it uses.
So each module has a folder named after every source that it imports, directly or not.
"""

import hashlib
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^ *from infoflow\.([\w.]+) import", re.MULTILINE)


def source_of(module: str, package: Path = _PACKAGE) -> Path:
    """`module` is named from within the package."""
    path = package.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def digest_of(module: str, package: Path = _PACKAGE) -> str:
    digest, modules = hashlib.sha256(_toolchain().encode()), [module]
    for name in modules:
        source = source_of(name, package).read_bytes()
        digest.update(source)
        named = dict.fromkeys(found.decode() for found in _IMPORT.findall(source))
        modules += [other for other in named if other not in modules]
    return digest.hexdigest()[:16]


@cache
def _toolchain() -> str:
    """Tell Python's and Numba's versions without importing Numba, which takes long."""
    spec = find_spec("numba")
    version = Path(spec.origin).with_name("_version.py") if spec and spec.origin else None
    numba = version.read_text("utf-8") if version and version.exists() else ""
    return f"{sys.implementation.cache_tag} {platform.machine()} {numba}"


@cache
def folder_for(module: str) -> Path | None:
    """Return a writable folder for a module's compiled code, if there is one."""
    name = module.removeprefix("infoflow.")
    return home / f"{name}-{digest_of(name)}" if (home := cache_home()) else None


@cache
def cache_home() -> Path | None:
    for home in _homes():
        try:
            home.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=home).close()
        except OSError:
            continue
        return home
    return None


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("INFOFLOW_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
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
