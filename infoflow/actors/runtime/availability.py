"""Whether shards can run here. infoflow installs without Ray where Ray has no build."""

import platform
from importlib import metadata
from importlib.util import find_spec

from infoflow.engine.base.errors import InputError

RAY_SERIES = "2.61"


def require_ray() -> None:
    """Raise an error that says what to do, unless the right Ray is installed. Imports no Ray."""
    found = _installed_version()
    if found and found.startswith(f"{RAY_SERIES}."):
        return
    # Another Ray may ignore the settings that keep it on loopback.
    state = f"but Ray {found} is installed" if found else "which is not installed"
    here = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    raise InputError(
        f"--shards needs Ray {RAY_SERIES}, {state}. It exists for Python 3.11 to 3.14 on Linux "
        f"(x86-64, ARM64), Apple silicon and Windows (x86-64), and this is {here}. "
        f"Where it exists, run pip install 'ray~={RAY_SERIES}.0'; "
        "otherwise leave out --shards, which gives the same answers"
    )


def _installed_version() -> str | None:
    try:
        return metadata.version("ray") if find_spec("ray") else None
    except ImportError:
        return None
