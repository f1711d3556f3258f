"""The coordinator's picture of its shards, and the rounds of messages that keep it true."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from infoflow.actors.coordinator.mirror import Mirror
from infoflow.actors.protocol.labels import OUTERMOST, extended, hole_of, regions_of
from infoflow.actors.protocol.messages import Move, Report, Shipment, pack, unpack
from infoflow.actors.protocol.pool import Pool
from infoflow.engine.base.arrays import NONE, Array, distinct
from infoflow.engine.tree.state import CLUSTER, NODE
from infoflow.stream.engines.core import CoreLostError

Call = tuple[Any, ...]
"""The name of a `Shard` method, and its arguments."""


class Fleet:
    def __init__(self, pool: Pool) -> None:
        self.pool, self.size = pool, pool.size
        self.lock = threading.RLock()
        self.traffic: Counter[str] = Counter()
        self.lost = True

    def reset(self, width: int | None) -> None:
        self.pids = self.pool.revive()
        self.mirror = Mirror(self.size)
        self.home = np.empty(0, np.int32)
        self._untold: list[list[Array]] = [[] for _ in range(self.size)]
        self.loads = [0] * self.size
        self.expiries: list[int | None] = [None] * self.size
        # By region. A root is the key of its one cluster under the top, if that is all it has.
        self.shard_of, self.edges = np.zeros(1, np.int64), np.zeros(1, np.int64)
        self.root, self.hole = np.full(1, NONE), np.full(1, NONE)
        self._unused: list[int] = []
        self.lost = False
        self.ask(self.to_all("reset", width))

    # Rounds

    def to_all(self, *call: Any) -> dict[int, Call]:
        return dict.fromkeys(range(self.size), call)

    def ask(self, calls: Mapping[int, Call]) -> dict[int, Any]:
        """Run one round: at most a message for each shard, and all answers, in shard order."""
        if not calls:
            return {}
        with self.lock:
            if self.lost:
                raise CoreLostError("a shard was lost")
            messages = {i: pack((call[0], *self._news(i), call[1:])) for i, call in calls.items()}
            self.lost = True
            answers = self.pool.call(messages)
            self.lost = False
        moved = sum(map(len, [*messages.values(), *answers.values()]))
        self.traffic.update(rounds=1, bytes=moved)
        return {shard: unpack(answers[shard]) for shard in sorted(calls)}

    def change(self, calls: Mapping[int, Call]) -> None:
        for shard, report in self.ask(calls).items():
            self.absorb(shard, report)

    def absorb(self, shard: int, report: Report) -> None:
        keys = self.mirror.absorb(shard, report)
        holes = (report.kind == NODE) & (report.label % 2 == 1)
        self.hole[report.label[holes] // 2] = keys[holes]
        roots = self.mirror.keys(shard, report.roots)
        alone = np.bincount(report.regions)[report.regions] == 1
        alone &= self.mirror.kind[roots] == CLUSTER
        self.root[self.shard_of == shard] = NONE
        self.root[report.regions[alone]] = roots[alone]
        self.loads[shard], self.expiries[shard] = report.edges, report.expiry

    def _news(self, shard: int) -> tuple[Array, Array]:
        labels = np.concatenate([np.empty(0, np.int64), *self._untold[shard]])
        self._untold[shard] = []
        return labels, self.home[labels]

    def by_shard(self, regions: Array) -> Iterator[tuple[int, Array]]:
        """Yield each shard that owns one of these regions, with the places of those it owns."""
        shards = self.shard_of[regions]
        for shard in range(self.size):
            if len(places := np.flatnonzero(shards == shard)):
                yield shard, places

    def route(self, pairs: Array) -> Array:
        return regions_of(self.home, pairs)

    # Regions

    def settle_in(self, labels: Array, region: int | Array) -> None:
        """Give vertices a new home. Each shard hears of it with its next message."""
        if len(labels):
            self.home = extended(self.home, labels.max() + 1)
            self.home[labels] = region
            for untold in self._untold:
                untold.append(labels)
                if len(untold) > 64:  # a shard that is long idle must not cost ever more
                    untold[:] = [distinct(np.concatenate(untold))]

    def inner_regions(self) -> Array:
        return np.flatnonzero(self.shard_of[OUTERMOST + 1 :] != NONE) + 1

    def parent_of(self, region: int) -> int:
        return int(self.home[hole_of(region)])

    def new_region(self, parent: int, shard: int) -> int:
        if not self._unused:
            count = len(self.shard_of)
            for name in ("shard_of", "edges", "root", "hole"):
                setattr(self, name, extended(getattr(self, name), count + 1))
            self._unused = list(range(len(self.shard_of) - 1, count - 1, -1))
        region = self._unused.pop()
        self.shard_of[region], self.edges[region], self.root[region] = shard, 0, NONE
        self.settle_in(np.array([hole_of(region)]), parent)
        return region

    def carry_out(self, moves: list[Move], to_shard: int = NONE) -> None:
        """Cut in one round and paste in the next. Regions that move whole go `to_shard`."""
        leaving = _grouped((int(self.shard_of[move.source]), move) for move in moves)
        answers = self.ask({shard: ("cut", some) for shard, some in leaving.items()})
        for shard, (report, _) in answers.items():
            self.absorb(shard, report)
        arriving = _grouped(
            (self._reassign(move, shipment, to_shard), (move, shipment))
            for shard, (_, shipments) in answers.items()
            for move, shipment in zip(leaving[shard], shipments, strict=True)
        )
        self.change({i: ("paste", *zip(*some, strict=True)) for i, some in arriving.items()})

    def _reassign(self, move: Move, shipment: Shipment, to_shard: int) -> int:
        """Follow a shipment from its source to its target, and return the shard that gets it."""
        self.traffic["edges_moved"] += len(shipment.edges.pair)
        if move.source == move.target:
            self.shard_of[move.target] = to_shard
            return to_shard
        labels = shipment.forest.label
        self.settle_in(labels[(labels != NONE) & (labels != hole_of(move.target))], move.target)
        self.edges[move.source] -= len(shipment.edges.pair)
        self.edges[move.target] += len(shipment.edges.pair)
        if move.top == move.kept == NONE:
            self.settle_in(np.array([hole_of(move.source)]), NONE)
            self.shard_of[move.source] = NONE
            self._unused.append(move.source)
        return int(self.shard_of[move.target])


def _grouped(entries: Iterable[tuple[int, Any]]) -> dict[int, list[Any]]:
    groups = defaultdict(list)
    for shard, entry in entries:
        groups[shard].append(entry)
    return groups
