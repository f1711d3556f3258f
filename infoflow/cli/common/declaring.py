"""Sets of options that several commands take as one parameter."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def bundle(command: Command, parameter: str, kind: type, options: dict[str, Any]) -> Command:
    """Offer the fields of a command's `parameter`, which is a `kind`, as options."""

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        bundled = kind(**{name: given.pop(name) for name in options})
        command(**given, **{parameter: bundled})

    signature, defaults = inspect.signature(command), kind()
    parameters = [each for each in signature.parameters.values() if each.name != parameter] + [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=getattr(defaults, name), annotation=option
        )
        for name, option in options.items()
    ]
    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
