"""The embedded engine: a live graph behind an optional window."""

import os
from collections.abc import Hashable, Iterator
from fractions import Fraction

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD, REMOVE_NODE
from infoflow.engine.live.graph import Image, LiveGraph
from infoflow.engine.live.replica import Replica
from infoflow.engine.live.view import LiveView
from infoflow.engine.model.changes import Changes
from infoflow.engine.tree.capacity import is_wasteful
from infoflow.engine.tree.image import EdgeImage
from infoflow.stream.engines.core import Saved
from infoflow.stream.engines.meters.choice import meter_for
from infoflow.stream.engines.naming import to_rows
from infoflow.stream.engines.rehearsal import Rehearsal
from infoflow.stream.engines.waiting import Waiting
from infoflow.stream.engines.weighing import pairs_at, pairs_under, weights_of
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import EVENT, NEVER, Window, time_of
from infoflow.tracking.rings.watch import load_ring_kernels
from infoflow.tracking.tracker import Tracker

_PART = 1 << 18


class Embedded:
    def __init__(
        self, width: int | None, resolution: Fraction, half_life: int | None = None
    ) -> None:
        self.graph = LiveGraph(resolution)
        self.window = None if width is None else Window(width)
        self.tracker: Tracker | None = None
        self.meter = meter_for(self, resolution, half_life)

    def apply(self, batch: Batch, clock: int = NEVER) -> Changes:
        """Apply a batch whole or not at all, at the time `clock` or else that of its events."""
        with self.graph.lock:
            return self.meter.apply(batch, clock)

    def repair(self, rows: Array, arrivals: list[Hashable], clock: int) -> Changes:
        graph = self.graph
        if self.window is None:
            changes = graph.apply(rows, arrivals)
        else:
            changes = self._apply_windowed(self.window, rows, arrivals, clock)
        changes._time = time_of(self.window, rows, clock)
        if self.tracker:
            edges = graph.state.edges.take(graph.state.staged[: graph.meta["staged"]])
            self.tracker.follow(changes, edges["pair"], edges["weight"], False)
        if is_wasteful(graph.state):
            renumbered = graph.compact()
            if self.window is not None:
                self.window.renumber(renumbered)
            if self.tracker:
                self.tracker.renumber()
        return changes

    def _apply_windowed(
        self, window: Window, rows: Array, arrivals: list[Hashable], clock: int
    ) -> Changes:
        plan = window.plan(rows, clock)
        try:
            changes = self.graph.apply(plan.rows, arrivals)
        except InputError as error:
            raise InputError(error.cause, int(plan.origin[error.index])) from None
        window.commit(plan)
        changes.late = plan.late
        return changes

    @property
    def total(self) -> int:
        return int(self.graph.meta["total"])

    def lighter_than(self, limit: int) -> Array:
        return pairs_under(self.graph.state, limit)

    def weights(self, pairs: Array) -> Array:
        return weights_of(self.graph.state, pairs)

    def edges_of(self, nodes: Array) -> Array:
        return pairs_at(self.graph.state, nodes)

    def expiries(self, now: int) -> Array:
        nothing = Batch.empty().rows
        return self.window.plan(nothing, now).rows if self.window else nothing

    def next_expiry(self) -> int | None:
        return self.window.next_expiry() if self.window else self.meter.next_tick()

    def save(self) -> Saved:
        names, tree, edges, version, next_id, next_number = self.graph.image()

        def edge_parts() -> Iterator[EdgeImage]:
            for start in range(0, len(edges.u), _PART):
                yield EdgeImage(*(column[start : start + _PART] for column in edges))

        def event_parts() -> Iterator[Array]:
            if self.window:
                place = self.graph.places_of(names)
                for start in range(0, len(self.window.events()), _PART):
                    part = self.window.events()[start : start + _PART].copy()
                    part["u"], part["v"] = place[part["u"]], place[part["v"]]
                    yield part

        now = self.window.now if self.window else NEVER
        counts, meter = (version, next_id, next_number, now), self.meter.save()
        return Saved(names, tree, *counts, edge_parts, event_parts, meter)

    def load(self, saved: Saved) -> None:
        parts = zip(EdgeImage.empty(), *saved.edges(), strict=True)
        edges = EdgeImage(*map(np.concatenate, parts))
        counts = saved.version, saved.next_id, saved.next_number
        self.graph.load(Image(saved.names, saved.tree, edges, *counts))
        self.meter.load(saved)
        if self.window:
            self.window.restore(np.concatenate([np.empty(0, EVENT), *saved.events()]), saved.now)
            self.window.renumber(len(saved.tree.parent) + np.arange(len(saved.names)))

    def reset(self) -> None:
        self.graph.load(LiveGraph(self.graph.unit).image())
        self.window = self.window and Window(self.window.width)
        self.tracker = None
        self.meter.load(None)

    def check(self) -> None:
        """An engine in this process cannot be lost."""

    def replica(self) -> Replica:
        return Replica(self.graph)

    def shards(self) -> list[dict[str, int]]:
        return [{"edges": int(self.graph.meta["edges"]), "pid": os.getpid()}]

    @property
    def waiting(self) -> Waiting:
        return Waiting()

    @property
    def replaced(self) -> int:
        return 0

    def close(self) -> None:
        """There is only memory to release."""


def load_kernels() -> None:
    """Call every kernel that updates can need, so that no request waits for one to load."""
    engine = Embedded(1, Fraction(1))
    engine.apply(Batch.of_pairs("a", "b", ADD, 1, 0))
    engine.graph.grow(0, 0)
    removal, _, _ = to_rows(engine.graph, Batch.of_pairs("a", "a", REMOVE_NODE, 0, 0))
    Rehearsal(engine, removal).play(0, 1)
    engine.load(engine.save())
    Embedded(None, Fraction(1), 1).apply(Batch.of_pairs("ab", "bc", ADD, 1, [0, 1]))


def load_tracking_kernels() -> None:
    """The same for tracking."""
    engine = Embedded(None, Fraction(1))
    engine.tracker = Tracker(engine.graph)
    engine.apply(Batch.of_pairs("a", "b", ADD, 1, 0))
    load_ring_kernels()


def load_query_kernels() -> None:
    """The same for the queries of an `Engine`, which a server does not use."""
    engine = Embedded(None, Fraction(1))
    engine.apply(Batch.of_pairs("a", "b", ADD, 1, 0))
    view = LiveView(engine.graph)
    view.level("a", "b")
    pair = view.cluster_of("a", Fraction(0))
    if pair is not None:
        _ = pair.members, pair.children
