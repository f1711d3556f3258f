"""The readers' copy of a sharded graph. Only weights need the shards, and so may have to wait."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.increments import weights_of
from infoflow.actors.protocol.labels import pairs_of
from infoflow.actors.protocol.messages import Edges
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import UnavailableError
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.live.replica import Replica, Status
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.model.weights import Weights
from infoflow.stream.engines.core import CoreLostError

_PAIR_SECONDS = 1.0
_GRAPH_SECONDS = 20.0
_STEP_SECONDS = 0.001


class _OnShards(Weights):
    def __init__(self, fleet: Fleet, parts: Callable[[], Iterator[Edges]]) -> None:
        self._fleet, self._parts = fleet, parts

    def of(self, u: int, v: int) -> int:
        return 0 if u == v else int(weights_of(self._fleet, pairs_of(*np.array([[u], [v]])))[0])

    def all(self) -> tuple[Array, Array]:
        nothing = np.empty(0, np.int64)
        pairs, weights, _ = zip([nothing] * 3, *self._parts(), strict=True)
        return np.concatenate(pairs), np.concatenate(weights)


class ShardedReplica(Replica):
    def __init__(self, graph: LiveGraph, fleet: Fleet, parts: Callable[[], Iterator[Edges]]):
        self._fleet = fleet
        super().__init__(graph, _OnShards(fleet, parts))

    def _status_now(self) -> Status:
        return super()._status_now()._replace(edges=sum(self._fleet.loads))

    def pair(self, a: Hashable, b: Hashable) -> tuple[int, Fraction, Fraction | None]:
        """The weight is None if the shards are busy or being rebuilt. The level is always known."""
        try:
            with self._turn(_PAIR_SECONDS):
                return super().pair(a, b)
        except UnavailableError:
            return *self._level(a, b)[:2], None

    def graph(self) -> tuple[Status, Snapshot]:
        with self._turn(_GRAPH_SECONDS):
            return super().graph()

    @contextmanager
    def _turn(self, patience: float) -> Iterator[None]:
        """Hold the shards at the published version."""
        deadline = time.monotonic() + patience
        while self._fleet.lock.acquire(timeout=max(deadline - time.monotonic(), 0)):
            try:
                # A batch that has just ended is published without this lock.
                while self._graph.version > self.status().version and time.monotonic() < deadline:
                    time.sleep(_STEP_SECONDS)
                if self._is_current() and not self._fleet.lost:
                    yield
                    return
            except CoreLostError:
                break
            finally:
                self._fleet.lock.release()
            if time.monotonic() > deadline:
                break
            time.sleep(10 * _STEP_SECONDS)
        raise UnavailableError("the shards, which hold the weights, are busy or being rebuilt")
