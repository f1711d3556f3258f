"""Finding a node whose id is text by its number. A file's ids are all text."""

import logging
import re
from collections.abc import Collection, Container, Hashable, Iterable
from functools import cached_property
from numbers import Integral, Real

from infoflow.engine.base.errors import show

log = logging.getLogger("infoflow")

_DIGITS = re.compile(r"0|-?[1-9][0-9]{0,99}")
_LIMIT = 10**100


def twin(name: Hashable) -> Hashable:
    """Return 7 for "7" and "7" for 7. Any other id, such as "007", has None."""
    if isinstance(name, str):
        return int(name) if _DIGITS.fullmatch(name) else None
    if isinstance(name, Integral) or (isinstance(name, float) and name.is_integer()):
        return None if isinstance(name, bool) or abs(int(name)) >= _LIMIT else str(int(name))
    return None


class Speller:
    """Looks for an unknown id's twin. Where that is another node, it says so, once."""

    def __init__(self) -> None:
        self._warned = False

    def __call__(
        self, name: Hashable, known: Container[Hashable], kinds: Iterable[type]
    ) -> Hashable:
        other = twin(name)
        if other is None or other not in known:
            return name
        # Only a reader turns numbers into text. Ids that are numbers were the caller's choice.
        if isinstance(other, str) and not any(issubclass(kind, Real) for kind in kinds):
            return other
        if not self._warned:
            self._warned = True
            log.warning("there is no node %s; %s is an id of another type", show(name), show(other))
        return name


class Spelling:
    """Turns a caller's id into the one among a fixed set of nodes."""

    def __init__(self, known: Collection[Hashable]) -> None:
        self._known = known
        self._speller = Speller()

    def __call__(self, name: Hashable) -> Hashable:
        return name if name in self._known else self._speller(name, self._known, self._kinds)

    @cached_property
    def _kinds(self) -> set[type]:
        return set(map(type, self._known))
