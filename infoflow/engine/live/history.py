"""Keeping past versions readable for as long as a caller holds one of their clusters.

Neither a query nor an update copies the tree for this. Instead each version links to the next, with
the journal that leads back. The engine holds only the newest link, weakly, so what no caller
can reach is never kept.
"""

import weakref
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from infoflow.engine.base.arrays import Array


class Undo(NamedTuple):
    journal: Array
    departed: dict[int, Hashable]


@dataclass(eq=False)
class Moment:
    step: "tuple[Undo, Moment] | None" = None
    copy: tuple[Array, Array] | None = None

    def is_current(self) -> bool:
        return self.step is None and self.copy is None

    def recall(self, items: Array, names: Array) -> tuple[Array, Array]:
        """Return this moment's tree and names, given the current ones."""
        undos, moment = [], self
        while moment.step:
            undo, moment = moment.step
            undos.append(undo)
        items, names = moment.copy or (items, names)
        items, names = items.copy(), names.copy()
        for journal, departed in reversed(undos):
            for slot, name in departed.items():
                names[slot] = name
            for field in ("parent", "kind", "p", "q", "id"):
                items[field][journal["item"]] = journal[field]
        return items, names


class History:
    def __init__(self) -> None:
        self._newest = weakref.ref(Moment())
        self._kept = 0

    def now(self) -> Moment:
        moment = self._newest()
        if moment is None:
            moment = Moment()
            self._newest, self._kept = weakref.ref(moment), 0
        return moment

    def is_watched(self) -> bool:
        return self._newest() is not None

    def record(self, undo: Undo, items: Array, names: Array) -> None:
        following = Moment()
        self.now().step = undo, following
        self._newest = weakref.ref(following)
        self._kept += len(undo.journal) + 8
        if self._kept > len(items):
            # The links now outweigh a copy, so one copy ends the chain.
            self.freeze(items, names)

    def freeze(self, items: Array, names: Array) -> None:
        if moment := self._newest():
            moment.copy = items.copy(), names.copy()
            self._newest = weakref.ref(Moment())
