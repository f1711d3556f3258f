"""What happened to the tracked groups and rings."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

KINDS = ("born", "split", "moved", "merged", "ended", "ring", "ring-ended")
"""In the order in which they stand within a version."""

_NAMED = 4  # members in a sentence


class Happening(NamedTuple):
    """An `Event` without its version and time. Data folders store these fields in this order."""

    kind: str
    id: int
    members: Sequence[Hashable]
    size: int
    source: int | None = None
    target: int | None = None
    score: float | None = None
    inside: float | None = None
    outside: float | None = None


class News(NamedTuple):
    """All events of one version."""

    time: float | None
    happenings: Sequence[Sequence[Any]]

    def events(self, version: int) -> "list[Event]":
        return [
            Event(version, self.time, kind, id, tuple(members), *rest)
            for kind, id, members, *rest in self.happenings
        ]


@dataclass(frozen=True)
class Event:
    """One thing that happened to a tracked group or ring. `str` gives it as a sentence."""

    version: int
    time: float | None
    """In seconds, if the batch had a time."""
    kind: str
    id: int
    """The group or ring that the sentence is about."""
    members: tuple[Hashable, ...]
    """The nodes that went from `source` to `target`, or all of what began or ended."""
    size: int
    """The size afterwards of `target`, or without one of `id`."""
    source: int | None = None
    target: int | None = None
    score: float | None = None
    """Of a ring, as are `inside` and `outside`; see `Ring`."""
    inside: float | None = None
    outside: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the event in the shape of `/v1/events`."""
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        for unused in ("score", "inside", "outside") if self.target or self.source else ():
            del content[unused]
        return content | {"members": list(self.members), "text": str(self)}

    def __str__(self) -> str:
        who, source, target = _listed(self.members), self.source, self.target
        if self.kind == "moved" and not (source and target):
            return f"{who} joined group {target}" if target else f"{who} left group {source}"
        return {
            "born": f"{who} formed group {target}",
            "split": f"group {source} split: {who} left to form group {target}",
            "moved": f"{who} moved from group {source} to group {target}",
            "merged": f"group {source} ({who}) merged into group {target}, now of {self.size:,}",
            "ended": f"group {source} ({who}) ended",
            "ring": f"{who} formed ring {self.id}, of score {self.score or 0:.3g}",
            "ring-ended": f"ring {self.id} ({who}) ended",
        }[self.kind]


def happening_of(document: dict[str, Any]) -> Happening:
    """Invert `Event.to_dict`."""
    return Happening._make(map(document.get, Happening._fields))


def redo(labels: dict[Hashable, int], news: News) -> None:
    """Bring the id of each node's group forward by one version."""
    for _, _, members, _, source, target, *_ in news.happenings:
        _relabel(labels, members, target, source)


def undo(labels: dict[Hashable, int], news: News) -> None:
    """Take them back by one."""
    for _, _, members, _, source, target, *_ in reversed(news.happenings):
        _relabel(labels, members, source, target)


def _relabel(
    labels: dict[Hashable, int], members: Sequence[Hashable], to: int | None, of: int | None
) -> None:
    """Of the members of a group that began or ended, some have an event of their own."""
    if to:
        labels.update(dict.fromkeys(members, to))
    elif of:
        for member in members:
            if labels.get(member) == of:
                del labels[member]


def _listed(members: Sequence[Hashable]) -> str:
    names = list(map(str, members[: _NAMED + 1]))
    if len(members) > len(names):
        names[-1] = f"{len(members) - _NAMED:,} others"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
