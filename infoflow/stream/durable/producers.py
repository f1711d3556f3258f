"""Each producer's last sequence.

An anonymous producer's name holds the version at which it was made. Forgetting one moves the
horizon past that version, and an unknown name from before the horizon is refused. So no retry
can pass for a first try.
"""

import re
from collections import OrderedDict
from heapq import nsmallest
from itertools import chain
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.durable.checkpoint import Checkpoint
from infoflow.stream.durable.entries import Entry

MOST_ANONYMOUS = 10_000
"""A replay must forget the same ones, so this belongs to the format."""

_ANONYMOUS = re.compile(r"anonymous:([0-9]{1,19}):[0-9a-f]{32}")


class SequenceGapError(Exception):
    def __init__(self, entry: Entry, expected: int) -> None:
        super().__init__(
            f"producer {show(entry.producer)} sent the sequence {entry.sequence}, "
            f"but the next one is {expected}"
        )
        self.expected = expected


class ExpiredError(InputError):
    """The server cannot tell what an anonymous producer has sent."""


class Producers:
    def __init__(self) -> None:
        self.named: dict[str, int] = {}
        self._anonymous = OrderedDict[str, int]()  # the longest idle first
        self._horizon = 0

    def __len__(self) -> int:
        return len(self.named) + len(self._anonymous)

    def last(self, name: str) -> int:
        return self.named.get(name) or self._anonymous.get(name, 0)

    def listing(self, after: str | None, limit: int) -> list[tuple[str, int]]:
        every = chain(self.named.items(), self._anonymous.items())
        return nsmallest(limit, (each for each in every if after is None or each[0] > after))

    def family(self, name: str) -> list[str]:
        """Return the name, if it is known, and those that `feed` has made from it."""
        made = [other for other in self.named if other.startswith(f"{name}#")]
        return [name, *made] if self.last(name) else made

    def is_repeat(self, entry: Entry) -> bool:
        if entry.producer is None or entry.sequence is None:
            return False
        return entry.sequence + entry.span - 1 <= self.last(entry.producer)

    def check(self, entry: Entry, version: int) -> None:
        """Refuse an entry that is no repeat, unless it is its producer's next."""
        if entry.producer is None:
            return
        last = self.last(entry.producer)
        made = None if last else _made_at(entry.producer)
        # A name from the future would take the horizon beyond all new ones.
        if made is not None and (made < self._horizon or (made > version and entry.sequence == 1)):
            raise ExpiredError(
                f"producer {show(entry.producer)} has expired, or is of another server; "
                "go on under a name with the current version"
            )
        if entry.sequence != last + 1:
            raise SequenceGapError(entry, last + 1)

    def accept(self, entry: Entry) -> None:
        if (name := entry.producer) is None:
            return
        last = self.last(name) + entry.span
        if name in self.named or _made_at(name) is None:
            self.named[name] = last
            return
        self._anonymous[name] = last
        self._anonymous.move_to_end(name)
        if len(self._anonymous) > MOST_ANONYMOUS:
            self._forget(next(iter(self._anonymous)))

    def _forget(self, name: str) -> None:
        if self.named.pop(name, None) is None:
            del self._anonymous[name]
            self._horizon = max(self._horizon, (_made_at(name) or 0) + 1)

    def follow(self, note: dict[str, Any]) -> None:
        if "forget" in note:
            for name in self.family(note["forget"]):
                self._forget(name)

    def save(self) -> list[Any]:
        """The named ones have their own field in a checkpoint."""
        return [self._horizon, list(self._anonymous.items())]

    def load(self, saved: Any, checkpoint: Checkpoint | None) -> None:
        self.named = checkpoint.producers if checkpoint else {}
        self._horizon, anonymous = saved or (0, [])
        self._anonymous = OrderedDict(anonymous)


def _made_at(name: str) -> int | None:
    return int(found[1]) if (found := _ANONYMOUS.fullmatch(name)) else None
