"""The profiles of nodes, as a part of the ledger. A profile outlasts its node's edges."""

import threading
from heapq import nsmallest
from typing import Any

from infoflow.stream.directory.profiles import Profile, Profiles

_APART = "\0"  # around each field of the text that is searched


class Directory:
    """The writer's thread changes it, and any thread may read it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: dict[str, tuple[Profile, str]] = {}
        self.revision = 0
        """Rises with every change."""

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, id: str) -> Profile | None:
        """The profile is shared, and must not be changed."""
        with self._lock:
            entry = self._entries.get(id)
        return entry[0] if entry else None

    def search(self, text: str, limit: int) -> list[str]:
        """Return the ids with the text in a label, an attribute's value or the id, in any case.

        Whole matches come first, and then those at the start of a field.
        """
        wanted = text.strip().casefold()
        if not wanted or _APART in wanted:
            return []
        start, whole = _APART + wanted, _APART + wanted + _APART
        with self._lock:
            entries = self._entries.copy()
        found = (
            (whole not in fields, start not in fields, fields, id)
            for id, (_, fields) in entries.items()
            if wanted in fields
        )
        return [id for *_, id in nsmallest(limit, found)]

    def news(self, profiles: Profiles) -> Profiles:
        """Return those that would change something. As values, 1, 1.0 and true differ."""
        return {id: new for id, new in profiles.items() if repr(new) != repr(self.get(id))}

    def follow(self, note: dict[str, Any]) -> None:
        if "nodes" not in note:
            return
        entries = _entries(note["nodes"])
        with self._lock:
            for id in note["nodes"].keys() - entries.keys():
                self._entries.pop(id, None)
            self._entries.update(entries)
            self.revision += 1

    def save(self) -> list[Any]:
        return [self.revision, {id: profile for id, (profile, _) in self._entries.items()}]

    def load(self, saved: Any, checkpoint: object) -> None:
        revision, profiles = saved or (0, {})
        entries = _entries(profiles)
        with self._lock:
            self._entries, self.revision = entries, revision


def _entries(profiles: Profiles) -> dict[str, tuple[Profile, str]]:
    return {id: (each, _searched(id, each)) for id, each in profiles.items() if each}


def _searched(id: str, profile: Profile) -> str:
    fields = profile["label"] or id, id, *map(str, profile["attributes"].values())
    return _APART.join(["", *fields, ""]).casefold()
