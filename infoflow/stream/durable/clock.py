"""A folder's event clock. Its limit is set by a note, so no replay depends on an option."""

from collections.abc import Hashable
from typing import Any

from infoflow.stream.durable.checkpoint import Checkpoint
from infoflow.stream.durable.entries import Entry
from infoflow.stream.events.jumps import Jump, Suspects, check_jumps, times_of
from infoflow.stream.events.window import NEVER

_ADVICE = "raise --max-jump, or move the clock with Client.advance"
_ADVANCE: set[Hashable] = {"clock"}  # the node whose self-loop moves the clock on purpose


class EventClock:
    def __init__(self, window: int | None, half_life: int | None) -> None:
        self.limit: int | None = None
        self._aging, self._suspects = bool(window or half_life), Suspects(window, half_life)

    def check(self, entry: Entry) -> None:
        names, rows, _ = entry.batch
        if self.limit and entry.clock == NEVER and not (len(rows) == 1 and set(names) == _ADVANCE):
            check_jumps(times_of(rows, self._aging), self._suspects.now, self.limit, _ADVICE)

    def accept(self, entry: Entry, version: int) -> Jump | None:
        """Return the jump that has left most of the entry's events behind, if any."""
        if entry.clock != NEVER or not (self._aging or self.limit):
            return None
        blamed = self._suspects.follow(times_of(entry.batch.rows, self._aging), int, version)
        return max(blamed, key=blamed.__getitem__, default=None)

    def follow(self, note: dict[str, Any]) -> None:
        if "max_jump" in note:
            self.limit = note["max_jump"]
            if not self._aging:  # the clock is followed only while there is a limit
                self._suspects.now = note["now"]

    def save(self) -> list[Any]:
        return [self.limit, self._suspects.now, self._suspects.jumps]

    def load(self, saved: Any, checkpoint: Checkpoint | None) -> None:
        self.limit, now, jumps = saved or (None, NEVER, [])
        if checkpoint and self._aging:
            now = (checkpoint.engine.meter or {}).get("now", checkpoint.engine.now)
        self._suspects.now, self._suspects.jumps = now, [Jump(*each) for each in jumps]
