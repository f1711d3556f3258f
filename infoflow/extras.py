"""Optional libraries, imported when first needed."""

import importlib
from typing import Any

from infoflow.engine.base.errors import InputError


def need(module: str, extra: str) -> Any:
    """Return the module, or raise an error that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module.partition('.')[0]}, which cannot be imported ({error}); "
            f"in infoflow's source folder, run pip install '.[{extra}]'"
        ) from error
