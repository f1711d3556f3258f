"""The readers' copy of a sharded graph. Only weights need the shards, and so may have to wait."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.increments import weights_of
from infoflow.actors.coordinator.spool import Spool
from infoflow.actors.protocol.labels import ends_of, pairs_of
from infoflow.actors.protocol.messages import Edges
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import UnavailableError
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.live.replica import EdgeReader, Replica, Status
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.model.weights import Weights
from infoflow.stream.durable.store import DiskFullError
from infoflow.stream.engines.core import CoreLostError

T = TypeVar("T")

_BUSY = "the shards, which hold the weights, are busy or being rebuilt"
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
        self._fleet, self._parts = fleet, parts
        super().__init__(graph, _OnShards(fleet, parts))

    def _status_now(self) -> Status:
        return super()._status_now()._replace(edges=sum(self._fleet.loads))

    def pair(self, a: Hashable, b: Hashable) -> tuple[int, Fraction, Fraction | None]:
        """The weight is None if the shards are busy or being rebuilt. The level is always known."""
        try:
            return self._read(partial(super().pair, a, b), _PAIR_SECONDS)
        except UnavailableError:
            return *self._level(a, b)[:2], None

    def graph(self) -> tuple[Status, Snapshot]:
        return self._read(super().graph, _GRAPH_SECONDS)

    def edges(self) -> tuple[Status, Snapshot, EdgeReader]:
        """The edges go through memory a part at a time, and are read from the disk."""
        try:
            status, tree, spool = self._read(self._spooled, _GRAPH_SECONDS)
            spool.sort()
        except OSError as error:
            raise DiskFullError(f"the disk has no room for a listing of edges ({error})") from None
        return status, tree, spool.read

    def _spooled(self) -> tuple[Status, Snapshot, Spool]:
        status, tree = self.tree()
        names = tree.graph.names
        place = np.empty(len(self._items), np.int32)
        place[np.fromiter(map(self._slots.__getitem__, names), np.int64)] = np.arange(len(names))
        spool = Spool(self._fleet.pool.scratch_file, len(names))
        for part in self._parts():
            u, v = ends_of(part.pair)
            spool.add(place[u], place[v], part.weight)
        return status, tree, spool

    def _read(self, read: Callable[[], T], patience: float) -> T:
        """Whoever finds a shard lost waits for the next, so that is left to another thread."""
        outcome: Future[T] = Future()

        def work() -> None:
            try:
                with self._turn(patience):
                    outcome.set_result(read())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, name="infoflow-weights", daemon=True).start()
        while not wait([outcome], patience).done:
            if self._fleet.pool.waiting.reason:
                raise UnavailableError(_BUSY)
        return outcome.result()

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
        raise UnavailableError(_BUSY)
