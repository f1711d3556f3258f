"""The next offset of each partition: a part of the ledger, so it moves only with the log."""

from collections.abc import Mapping
from typing import Any


def offsets_note(topic: str, offsets: Mapping[int, int]) -> dict[str, Any]:
    return {"offsets": [topic, list(offsets.items())]}


class Offsets:
    def __init__(self) -> None:
        self._topics: dict[str, dict[int, int]] = {}

    def of(self, topic: str) -> dict[int, int]:
        return dict(self._topics.get(topic, {}))

    def follow(self, note: dict[str, Any]) -> None:
        if "offsets" in note:
            topic, offsets = note["offsets"]
            self._topics.setdefault(topic, {}).update(offsets)

    def save(self) -> list[Any]:
        return [[topic, list(offsets.items())] for topic, offsets in self._topics.items()]

    def load(self, saved: Any, checkpoint: object) -> None:
        self._topics = {topic: dict(offsets) for topic, offsets in saved or ()}
