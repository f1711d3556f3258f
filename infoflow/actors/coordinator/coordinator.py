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
   balance the load (placement.py) over as many shards as the graph needs (sizing.py).
4. The shards' changes are merged into the one tree, whose journal gives the ids and the changes
   just as it does without shards (mirror.py, merged_tree.py).

An atom that is too large for one shard is divided among several (dividing.py).
"""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from infoflow.actors.coordinator.boundaries import Rounds
from infoflow.actors.coordinator.dividing import Dividing
from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.increments import as_adds, net_steps, weights_of
from infoflow.actors.coordinator.merged_tree import close_batch, edit_tree, open_batch
from infoflow.actors.coordinator.placement import Placement
from infoflow.actors.coordinator.reading import ShardedReplica
from infoflow.actors.coordinator.restore import restore
from infoflow.actors.coordinator.sizing import resize
from infoflow.actors.protocol.labels import ends_of, pairs_of
from infoflow.actors.protocol.messages import (
    ITEM,
    Deposit,
    GetEdges,
    GetEvents,
    ListExpired,
    ListLight,
    ListPairs,
    Ping,
    Updates,
)
from infoflow.actors.protocol.pool import Pool
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import WEIGHT, U, V
from infoflow.engine.live.graph import Image, LiveGraph
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.changes import Changes
from infoflow.engine.tree.capacity import with_spare_items
from infoflow.engine.tree.image import EdgeImage
from infoflow.stream.engines.core import Saved
from infoflow.stream.engines.meters.choice import meter_for
from infoflow.stream.engines.rehearsal import check_total
from infoflow.stream.engines.waiting import Waiting
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import NEVER, Plan, Window, time_of
from infoflow.tracking.tracker import Tracker

_EAGER_EDGES = 16  # that one cut may take unasked, for each update of the batch
_NO_ITEMS = np.empty(0, np.int64)


class Coordinator:
    """After `CoreLostError`, only `reset` and `close` may be called."""

    def __init__(
        self,
        pool: Pool,
        width: int | None,
        resolution: Fraction,
        half_life: int | None = None,
        *,
        shard_edges: int,
        is_auto: bool = False,
        atom_edges: int | None = None,
    ) -> None:
        """Use as few shards as hold about `shard_edges` each. If `is_auto`, the pool follows.

        An atom may be divided once it has more than `atom_edges`, which are as many by default.
        """
        self.graph = LiveGraph(resolution, is_bare=True)
        self.fleet = Fleet(pool, self.graph)
        self._width, self._shard_edges, self._is_auto = width, shard_edges, is_auto
        self._atom_edges = shard_edges if atom_edges is None else atom_edges
        self._empty = self.graph.image()
        self.meter = meter_for(self, resolution, half_life)
        self.reset()

    def reset(self) -> None:
        with self.fleet.lock:
            self.graph.load(self._empty)
            # The shards keep the events. This window only tells the time, and what is late.
            self.window = None if self._width is None else Window(self._width)
            self.total = 0
            self.tracker: Tracker | None = None
            self.meter.load(None)
            self._placement = Placement(self.fleet, self._shard_edges)
            self.fleet.reset(self._width)
            self._dividing = Dividing(self.fleet, self._shard_edges, self._atom_edges)

    def apply(self, batch: Batch, clock: int = NEVER) -> Changes:
        with self.fleet.lock:
            return self.meter.apply(batch, clock)

    def repair(self, rows: Array, arrivals: list[Hashable], clock: int) -> Changes:
        if self.window is None:
            plan = Plan(as_adds(self, rows), rows[:0], 0, 0, NEVER)
        else:
            plan = self._plan_window(self.window, rows, clock)
        # From here on the batch cannot be refused.
        self._admit(plan.rows, len(arrivals))
        cap = _EAGER_EDGES * (len(plan.rows) + _EAGER_EDGES)
        pairs = pairs_of(plan.rows[:, U], plan.rows[:, V])
        self._dividing.expect(pairs)
        Rounds(self.fleet, self.graph.version, cap).run(*self._updates(plan, pairs))
        self.total += int(plan.rows[:, WEIGHT].sum())
        self._place()
        self.fleet.traffic.update(batches=1)
        report = self._merge_trees(_NO_ITEMS)
        self.graph.meta["version"] += 1
        changes = self.graph.conclude(report, arrivals)
        changes.late, changes._time = plan.late, time_of(self.window, rows, clock)
        if self.tracker:
            self.tracker.follow(changes, *net_steps(plan.rows), True)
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
        found = self.fleet.ask(self.fleet.to_all(ListPairs(nodes)))
        return np.concatenate(list(found.values()))

    def lighter_than(self, limit: int) -> Array:
        return np.concatenate(list(self.fleet.ask(self.fleet.to_all(ListLight(limit))).values()))

    def expiries(self, now: int) -> Array:
        due = self.fleet.ask(dict.fromkeys(self._due(now), ListExpired(now)))
        return np.concatenate([Batch.empty().rows, *due.values()])

    def _due(self, now: int) -> list[int]:
        return [i for i, at in enumerate(self.fleet.expiries) if at is not None and at <= now]

    def _admit(self, rows: Array, arrivals: int) -> None:
        """Open the journal, give the new nodes their items, and write those into the rows."""
        self.graph.state = with_spare_items(self.graph.state, arrivals)
        slots = open_batch(self.graph.state, arrivals)
        ends = rows[:, U : V + 1]
        ends[ends < 0] = slots[~ends[ends < 0]]

    def _updates(self, plan: Plan, pairs: Array) -> tuple[dict[int, Updates], list[Deposit]]:
        """Deal the rows out to the shards of their regions, and set the divided one's apart."""
        fleet, rows, increments = self.fleet, plan.rows, plan.rows[:, WEIGHT]
        regions = fleet.route(pairs)
        divided = fleet.division.holds(regions)
        places = dict.fromkeys(self._due(plan.now), _NO_ITEMS)
        places.update(fleet.by_shard(fleet.holders(pairs, regions)))
        updates = {}
        for shard, at in places.items():
            events = rows[at[at >= plan.expired]] if self.window else rows[:0]
            whole = at[~divided[at]]
            updates[shard] = Updates(pairs[whole], increments[whole], events, plan.now)
        return updates, [Deposit(pairs[divided], increments[divided], None)] * bool(divided.any())

    def _place(self) -> None:
        if self._is_auto:
            resize(self.fleet, self._placement, self._dividing, self._shard_edges)
        self._dividing.take_large()
        self._dividing.give_back()
        self._placement.adjust()

    def _merge_trees(self, also_gone: Array) -> Array:
        """Hang each region's root where its hole is, and return the report of rows.py."""
        regions = self.fleet.regions[self.fleet.inner_regions()]
        edits = np.zeros(len(regions), ITEM)
        edits[["item", "parent", "p", "q"]] = regions[["root", "around", "p", "q"]]
        edit_tree(self.graph.state, edits)
        gone = np.concatenate([self.fleet.mirror.take_gone(), also_gone])
        return close_batch(self.graph.state, gone)

    def next_expiry(self) -> int | None:
        due = (at for at in self.fleet.expiries if at is not None)
        return min(due, default=self.meter.next_tick())

    def save(self) -> Saved:
        names, tree, _, version, next_id, next_number = self.graph.image()
        place = self.graph.places_of(names)

        def edges() -> Iterator[EdgeImage]:
            for pairs, weight, share in self._parts(GetEdges):
                u, v = ends_of(pairs)
                yield EdgeImage(place[u], place[v], weight, share)

        def events() -> Iterator[Array]:
            for part in self._parts(GetEvents):
                part["u"], part["v"] = place[part["u"]], place[part["v"]]
                yield part

        now = self.window.now if self.window else NEVER
        return Saved(
            names, tree, version, next_id, next_number, now, edges, events, self.meter.save()
        )

    def _parts(self, request: type[GetEdges | GetEvents]) -> Iterator[Any]:
        for shard in range(self.fleet.size):
            yield from self.fleet.parts(shard, request)

    def load(self, saved: Saved) -> None:
        with self.fleet.lock:
            counts = saved.version, saved.next_id, saved.next_number
            self.graph.load(Image(saved.names, saved.tree, EdgeImage.empty(), *counts))
            # The shards' clusters replace the loaded ones. The same members give the same ids.
            self._admit(np.empty((0, 5), np.int64), 0)
            sizes = self._shard_edges, self._is_auto
            self.total = restore(self.fleet, self._dividing, self.graph.state, saved, *sizes)
            self._merge_trees(np.arange(1, len(saved.tree.parent)))
            self.meter.load(saved)
            if self.window:
                self.window.now = saved.now

    def check(self) -> None:
        self.fleet.ask(self.fleet.to_all(Ping()))

    def replica(self) -> Replica:
        return ShardedReplica(self.graph, self.fleet, partial(self._parts, GetEdges))

    def shards(self) -> list[dict[str, int]]:
        return [
            {"edges": edges, "pid": pid}
            for edges, pid in zip(self.fleet.loads, self.fleet.pool.pids(), strict=False)
        ]

    @property
    def waiting(self) -> Waiting:
        return self.fleet.pool.waiting

    @property
    def replaced(self) -> int:
        return self.fleet.pool.replaced

    def close(self) -> None:
        self.fleet.pool.close()
