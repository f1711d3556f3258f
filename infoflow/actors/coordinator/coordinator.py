"""The coordinator: an engine to its callers, that holds nodes and clusters but no edges.

Theory of operation. An edge's level depends on the whole graph, so the hierarchy is divided, not
the nodes. A *region* is a cluster whose inner regions are contracted to one vertex each, its
*holes*. A shard runs the ordinary engine on the regions that it owns. Every quotient lies within
one region, so the shards alone keep each an atom. That leaves one condition for a right tree: each
region must be stronger than the cluster around its hole.

A batch therefore takes four steps.
1. Its updates become increments, and it is refused now or never (increments.py).
2. Each increment goes to the shard of its region, and the shards repair side by side (fleet.py).
3. Atoms move across each breached boundary until none is left (boundaries.py), and then to
   balance the load (placement.py).
4. The shards' changes are merged into the one tree, whose journal gives the ids and the changes
   just as it does without shards (mirror.py, merged_tree.py).
"""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from infoflow.actors.coordinator.boundaries import settle
from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.increments import as_adds, weights_of
from infoflow.actors.coordinator.merged_tree import close_batch, make_clusters, open_batch
from infoflow.actors.coordinator.placement import LEAST_LOAD, Placement
from infoflow.actors.coordinator.reading import ShardedReplica
from infoflow.actors.coordinator.restore import restore
from infoflow.actors.protocol.labels import OUTERMOST, ends_of, extended, pairs_of
from infoflow.actors.protocol.pool import Pool
from infoflow.engine.base.arrays import NONE, Array, distinct
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import WEIGHT, U, V
from infoflow.engine.live.graph import Image, LiveGraph
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.changes import Changes
from infoflow.engine.tree.capacity import with_capacity
from infoflow.engine.tree.image import EdgeImage
from infoflow.stream.engines.core import Saved
from infoflow.stream.engines.naming import to_rows
from infoflow.stream.engines.rehearsal import check_total
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import NEVER, Plan, Window


class Coordinator:
    """After `CoreLostError`, only `reset` and `close` may be called."""

    def __init__(
        self, pool: Pool, width: int | None, resolution: Fraction, least_load: int = LEAST_LOAD
    ) -> None:
        self.graph = LiveGraph(resolution)
        self.fleet = Fleet(pool)
        self._width, self._least_load = width, least_load
        self._empty = self.graph.image()
        self.reset()

    def reset(self) -> None:
        with self.fleet.lock:
            self.graph.load(self._empty)
            # The shards keep the events. This window only tells the time, and what is late.
            self.window = None if self._width is None else Window(self._width)
            self._degree, self.total = np.empty(0, np.int64), 0
            self._placement = Placement(self.fleet, self._least_load)
            self.fleet.reset(self._width)

    def apply(self, batch: Batch, clock: int = NEVER) -> Changes:
        with self.fleet.lock:
            rows, arrivals, self_loops = to_rows(self.graph, batch)
            if self.window is None:
                plan = Plan(as_adds(self, rows), rows[:0], 0, 0, NEVER)
            else:
                plan = self._plan_window(self.window, rows, clock)
            # From here on the batch cannot be refused.
            newcomers = self._admit(plan.rows, len(arrivals))
            regions, candidates = self._distribute(plan)
            departed = self._dismiss(np.concatenate([newcomers, candidates]))
            involved = settle(self.fleet)
            self._placement.adjust()
            local = np.count_nonzero(~np.isin(regions, list(involved)))
            self.fleet.traffic.update(batches=1, updates=len(regions), local_updates=int(local))
            changes = self._conclude(departed, arrivals)
            changes.late, changes.self_loops = plan.late, self_loops
            return changes

    def _plan_window(self, window: Window, rows: Array, clock: int) -> Plan:
        plan = window.plan(rows, clock)
        due = self.expiries(plan.now)
        expired, rows = len(due), np.concatenate([due, plan.rows])
        try:
            check_total(rows[:, WEIGHT], self.total)
        except InputError as error:
            raise InputError(error.cause, int(plan.origin[(error.index or 0) - expired])) from None
        window.now = plan.now
        return plan._replace(rows=rows, expired=expired)

    def weights(self, pairs: Array) -> Array:
        return weights_of(self.fleet, pairs)

    def edges_of(self, nodes: Array) -> Array:
        found = self.fleet.ask(self.fleet.to_all("edges_of", nodes))
        return np.concatenate([pairs for pairs, _, _ in found.values()])

    def expiries(self, now: int) -> Array:
        due = self.fleet.ask(dict.fromkeys(self._due(now), ("expired", now)))
        return np.concatenate([Batch.empty().rows, *due.values()])

    def _due(self, now: int) -> list[int]:
        return [i for i, at in enumerate(self.fleet.expiries) if at is not None and at <= now]

    def _admit(self, rows: Array, arrivals: int) -> Array:
        """Open the journal, give the new nodes their items, and write those into the rows."""
        # While a batch is merged, the old clusters and the new ones stand side by side.
        extra = arrivals + (len(self.graph.slots) + arrivals) // 2 + 1
        self.graph.state = with_capacity(self.graph.state, extra, 0)
        slots = open_batch(self.graph.state, arrivals)
        ends = rows[:, U : V + 1]
        ends[ends < 0] = slots[~ends[ends < 0]]
        self._degree = extended(self._degree, slots.max(initial=0) + 1)
        self._degree[slots] = 0
        self.fleet.settle_in(2 * slots, OUTERMOST)
        return slots

    def _distribute(self, plan: Plan) -> tuple[Array, Array]:
        """Have the shards apply the rows. Return their regions, and the nodes that lost an edge."""
        fleet, rows = self.fleet, plan.rows
        pairs, increments = pairs_of(rows[:, U], rows[:, V]), rows[:, WEIGHT]
        regions = fleet.route(pairs)
        places = dict.fromkeys(self._due(plan.now), np.empty(0, np.int64))
        places.update(fleet.by_shard(regions))
        calls = {}
        for shard, at in places.items():
            events = rows[at[at >= plan.expired]] if self.window else rows[:0]
            calls[shard] = "apply", pairs[at], increments[at], events, plan.now
        losers = [np.empty(0, np.int64)]
        for shard, (report, came, went) in fleet.ask(calls).items():
            fleet.absorb(shard, report)
            for edges, step in ((came, 1), (went, -1)):
                np.add.at(self._degree, np.concatenate(ends_of(edges)), step)
                np.add.at(fleet.edges, fleet.route(edges), step)
            losers += ends_of(went)
        self.total += int(increments.sum())
        return regions, np.concatenate(losers)

    def _dismiss(self, candidates: Array) -> Array:
        """Take the nodes that have no edge off the shards, and return them."""
        fleet = self.fleet
        departed = distinct(candidates[self._degree[candidates] == 0])
        homes = fleet.by_shard(fleet.home[2 * departed])
        fleet.change({shard: ("drop", 2 * departed[at]) for shard, at in homes})
        fleet.settle_in(2 * departed, NONE)
        return departed

    def _merge_trees(self, also_gone: Array) -> Array:
        fleet, state = self.fleet, self.graph.state
        regions = fleet.inner_regions()
        make = partial(make_clusters, state)
        edits, gone = fleet.mirror.edits(fleet.root[regions], fleet.hole[regions], make)
        return close_batch(state, edits, np.concatenate([gone, also_gone]))

    def _conclude(self, departed: Array, arrivals: list[Hashable]) -> Changes:
        report = self._merge_trees(departed)
        self.graph.meta["version"] += 1
        return self.graph.conclude(report, arrivals)

    def next_expiry(self) -> int | None:
        return min((at for at in self.fleet.expiries if at is not None), default=None)

    def save(self) -> Saved:
        names, tree, _, version, next_id, next_number = self.graph.image()
        place = self.graph.places_of(names)

        def edges() -> Iterator[EdgeImage]:
            for pairs, weight, share in self._parts("edge_part"):
                u, v = ends_of(pairs)
                yield EdgeImage(place[u], place[v], weight, share)

        def events() -> Iterator[Array]:
            for part in self._parts("event_part"):
                part["u"], part["v"] = place[part["u"]], place[part["v"]]
                yield part

        now = self.window.now if self.window else NEVER
        return Saved(names, tree, version, next_id, next_number, now, edges, events)

    def _parts(self, call: str) -> Iterator[Any]:
        for shard in range(self.fleet.size):
            for number in count():
                if (part := self.fleet.ask({shard: (call, number)})[shard]) is None:
                    break
                yield part

    def load(self, saved: Saved) -> None:
        with self.fleet.lock:
            counts = saved.version, saved.next_id, saved.next_number
            self.graph.load(Image(saved.names, saved.tree, EdgeImage.empty(), *counts))
            self._degree, self.total = restore(
                self.fleet, self.graph.state, saved, self._least_load
            )
            if self.window:
                self.window.now = saved.now
            # The shards' clusters replace the loaded ones. The same members give the same ids.
            self._admit(np.empty((0, 5), np.int64), 0)
            self._merge_trees(np.arange(1, len(saved.tree.parent)))

    def check(self) -> None:
        self.fleet.ask(self.fleet.to_all("ping"))

    def replica(self) -> Replica:
        return ShardedReplica(self.graph, self.fleet, partial(self._parts, "edge_part"))

    def shards(self) -> list[dict[str, int]]:
        return [
            {"edges": edges, "pid": pid}
            for edges, pid in zip(self.fleet.loads, self.fleet.pids, strict=True)
        ]

    def close(self) -> None:
        self.fleet.pool.close()
