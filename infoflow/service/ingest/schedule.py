"""When the writer saves a checkpoint."""

import logging
import time

from infoflow.stream.durable.ledger import Ledger
from infoflow.stream.durable.store import DiskFullError

log = logging.getLogger("infoflow")

# A checkpoint is due when the log would take this long to replay, if that leaves checkpoints a
# tenth of the writer's time at most. It is due anyway when the log has far outgrown the graph.
_REPLAY_SECONDS = 2.0
_LOG_BYTES, _LOG_BYTES_AN_EDGE = 64 << 20, 256
_WORK_PER_CHECKPOINT = 10


class Schedule:
    def __init__(self, ledger: Ledger, every: int | None, replay_seconds: float) -> None:
        self._ledger, self._every, self.replay_seconds = ledger, every, replay_seconds
        self._checkpoint_seconds = 0.0
        self.checkpoints = 0

    def is_due(self) -> bool:
        if self._every:
            return self._ledger.backlog >= self._every
        edges = self._ledger.replica.status().edges
        if self._ledger.logged_bytes > _LOG_BYTES + _LOG_BYTES_AN_EDGE * edges:
            return True
        return self.replay_seconds > max(
            _REPLAY_SECONDS, _WORK_PER_CHECKPOINT * self._checkpoint_seconds
        )

    def checkpoint(self) -> None:
        started = time.perf_counter()
        try:
            self._ledger.checkpoint()
            self.checkpoints += 1
        except DiskFullError:
            log.warning("the disk has no space for a checkpoint; the log is kept instead")
        self._ledger.logged_bytes, self.replay_seconds = 0, 0.0
        self._checkpoint_seconds = time.perf_counter() - started
