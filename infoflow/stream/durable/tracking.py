"""Tracking in a data folder, where it may be turned on and off. No id is ever used twice."""

from typing import Any

from infoflow.stream.durable.event_feed import EventFeed
from infoflow.stream.engines.core import Core, Saved
from infoflow.tracking.tracker import Tracker


class Tracking:
    def __init__(self, core: Core, events: EventFeed) -> None:
        self._core, self.events = core, events
        self._next_id = 1  # while it is off

    @property
    def is_on(self) -> bool:
        return self._core.tracker is not None

    def switch(self, on: bool) -> None:
        core = self._core
        if core.tracker and not on:
            self._next_id, core.tracker = core.tracker.next_id, None
        elif on and not core.tracker:
            tracker = Tracker(core.graph, self._next_id)
            tracker.load(core.save().edges(), None)
            core.tracker = tracker

    def publish(self, stored: dict[str, Any] | None = None) -> None:
        """Show readers the present state, after a switch or a checkpoint that has been loaded."""
        tail = stored.get("events") if stored else None
        self.events.start(self._core.graph.version, self._core.tracker, tail)

    def save(self) -> dict[str, Any]:
        if tracker := self._core.tracker:
            state = {"state": tracker.save(), "events": self.events.tail()}
            return {"next_id": tracker.next_id, **state}
        return {"next_id": self._next_id}

    def load(self, engine: Saved | None, stored: dict[str, Any] | None) -> None:
        """Follow a core that has just been loaded, or reset."""
        self._next_id = stored["next_id"] if stored else 1
        if engine and stored and "state" in stored:
            self._core.tracker = Tracker(self._core.graph, self._next_id)
            self._core.tracker.load(engine.edges(), stored["state"])
