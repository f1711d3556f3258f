"""What the writer has done: its counters, and those who are told of each version."""

import logging
from collections.abc import Callable

from infoflow.engine.model.events import KINDS
from infoflow.stream.durable.entries import Entry
from infoflow.stream.durable.ledger import Outcome, Receipt

log = logging.getLogger("infoflow")

_COUNTERS = "batches updates refused late commits apply_seconds commit_seconds"


class Tally:
    def __init__(self, track: bool) -> None:
        self.counters = dict.fromkeys(_COUNTERS.split(), 0.0)
        self.events = dict.fromkeys(KINDS if track else (), 0)
        self.listeners: list[Callable[[], None]] = []
        self._jump_told = False

    def count(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self.counters[name] += amount

    def tell(self, entry: Entry, outcome: Outcome) -> None:
        if not isinstance(outcome, Receipt):
            self.count(refused=1)
            return
        if (jump := outcome.jump) and not self._jump_told:
            self._jump_told = True
            message = "events are late since update %d of version %d %s; see --max-jump"
            log.warning(message, jump.place, jump.version, jump)
        if outcome.changes is not None:
            self.count(batches=1, updates=len(entry.batch.rows), late=outcome.changes.late)
            if news := outcome.changes._news:
                self.events = self.events or dict.fromkeys(KINDS, 0)  # a standby has no --track
                for happening in news.happenings:
                    self.events[happening[0]] += 1
            self.announce()

    def announce(self) -> None:
        for listener in self.listeners:
            listener()
