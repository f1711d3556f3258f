"""Finding a node whose id is text by its number, and the reverse. A file's ids are all text."""

import re
from collections.abc import Collection, Container, Hashable, Iterable
from functools import cached_property
from numbers import Integral, Real

_DIGITS = re.compile(r"0|-?[1-9][0-9]{0,99}")
_LIMIT = 10**100


def twin(name: Hashable) -> Hashable:
    """Return 7 for "7" and "7" for 7. Any other id, such as "007", has None."""
    if isinstance(name, str):
        return int(name) if _DIGITS.fullmatch(name) else None
    if isinstance(name, Integral) or (isinstance(name, float) and name.is_integer()):
        return None if isinstance(name, bool) or abs(int(name)) >= _LIMIT else str(int(name))
    return None


def respelled(name: Hashable, known: Container[Hashable], kinds: Iterable[type]) -> Hashable:
    """Return an unknown id's twin, unless some ids are of its own kind: then they are two nodes."""
    other = twin(name)
    if other is None or other not in known:
        return name
    own = str if isinstance(name, str) else Real
    return name if any(issubclass(kind, own) for kind in kinds) else other


class Spelling:
    """Turns a caller's id into the one among a fixed set of nodes."""

    def __init__(self, known: Collection[Hashable]) -> None:
        self._known = known

    def __call__(self, name: Hashable) -> Hashable:
        return name if name in self._known else respelled(name, self._known, self._kinds)

    @cached_property
    def _kinds(self) -> set[type]:
        return set(map(type, self._known))
