"""The single updates that an engine and a client share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.changes import Changes
from infoflow.stream.events.numbers import Number, Time

Batched: TypeAlias = Any
"""Updates by row or by column, or whatever `cluster` takes."""


class Updates(ABC):
    """Each is a batch of one, whose errors name the call."""

    def add(self, u: Hashable, v: Hashable, w: Number = 1, t: Time | None = None) -> Changes:
        """Add `w`, which may be negative, to an edge's weight."""
        return self._update("add", u, v, w, t)

    def set(self, u: Hashable, v: Hashable, w: Number) -> Changes:
        """Set an edge's weight."""
        return self._update("set", u, v, w, None)

    def remove(self, u: Hashable, v: Hashable) -> Changes:
        """Remove an edge, if it exists."""
        return self._update("remove", u, v, 0, None)

    def remove_node(self, u: Hashable) -> Changes:
        """Remove all of a node's edges."""
        return self._update("remove_node", u, u, 0, None)

    def _update(self, op: str, u: Hashable, v: Hashable, w: Number, t: object) -> Changes:
        try:
            return self._apply_one(op, u, v, w, t)
        except InputError as error:
            raise InputError(f"{op}({show(u)}, {show(v)}): {error.cause}") from None

    @abstractmethod
    def _apply_one(self, op: str, u: Hashable, v: Hashable, w: Number, t: object) -> Changes: ...
