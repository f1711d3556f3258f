"""The public `Engine`."""

from collections.abc import Hashable
from functools import partial
from typing import TYPE_CHECKING, Unpack

from infoflow.api.hierarchy import Hierarchy
from infoflow.api.intake import Intake, Timing
from infoflow.api.queries import Queries
from infoflow.api.updates import Batched, Updates
from infoflow.engine.base.errors import InputError
from infoflow.engine.model.changes import Changes
from infoflow.results.choice import Choice
from infoflow.results.document import describe_selection
from infoflow.results.explanation import Explanation
from infoflow.results.groups import Groups
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring
from infoflow.stream.events.aging import Aging, parse_aging
from infoflow.stream.events.numbers import (
    Number,
    Span,
    Time,
    has_unit,
    parse_resolution,
)
from infoflow.stream.events.tables import Table
from infoflow.stream.events.updates import Batch, Encoder
from infoflow.stream.readers.common.options import ReadKeywords
from infoflow.stream.readers.objects.values import WEIGHT
from infoflow.tracking.document import describe_tracked

if TYPE_CHECKING:
    from infoflow.engine.live.view import LiveView
    from infoflow.tracking.tracker import Tracker


class Engine(Queries, Updates):
    """A graph whose exact hierarchy stays current as its edges change. Threads may share it.

    With a `window` (seconds, a timedelta, or text such as "7d"), an event counts until the latest
    time seen is that much later. With a `half_life` instead, its weight halves in each such span.
    Weights are rounded to multiples of `resolution`. With `track`, it also keeps groups and rings
    current, and its changes have events.

    >>> engine = Engine()
    >>> _ = engine.apply([("a", "b", 1), ("b", "c", 1)])
    >>> engine.add("a", "c", 5).created
    [ClusterChange(id=2, parent=1, strength=Fraction(5, 1))]
    >>> engine.level("a", "b")
    Fraction(2, 1)
    """

    _view: "LiveView"

    def __init__(
        self,
        window: Span | None = None,
        resolution: Number = "1e-6",
        *,
        half_life: Span | None = None,
        track: bool = False,
    ) -> None:
        from infoflow.engine.live.view import LiveView
        from infoflow.stream.engines.embedded import Embedded
        from infoflow.tracking.tracker import Tracker

        width, halving = parse_aging(window, half_life)
        aging = Aging.of(width, halving)
        self._encoder = Encoder(parse_resolution(resolution), aging, has_unit(window or half_life))
        self._intake = Intake(partial(Timing, aging))
        self._core = Embedded(width, self._encoder.resolution, halving)
        self._core.tracker = Tracker(self._core.graph) if track else None
        self._view = LiveView(self._core.graph)

    @property
    def version(self) -> int:
        """The number of batches applied. A single update is a batch."""
        return self._core.graph.version

    def apply(
        self, updates: Batched, *, weight: Hashable = WEIGHT, **reading: Unpack[ReadKeywords]
    ) -> Changes:
        """Apply `Update`s, (u, v[, w[, t]]) adds or columns in order, whole or not at all.

        Whatever else `cluster` takes is added, with the same options.
        """
        return self._intake.feed(self._take, updates, weight, reading)

    def send(
        self, updates: Batched, *, weight: Hashable = WEIGHT, **reading: Unpack[ReadKeywords]
    ) -> int:
        """Do as `apply` does, and return only the version."""
        return self._intake.feed(self._take, updates, weight, reading).version

    def advance(self, t: Time) -> Changes:
        """Move the clock forward to `t`, so that events expire or fade though none arrives."""
        return self._core.apply(Batch.empty(), self._encoder.time(t))

    def hierarchy(self) -> Hierarchy:
        """Return an immutable copy of the current hierarchy."""
        with self._core.graph.lock:
            return Hierarchy(self._core.graph.snapshot())

    def groups(
        self, min_size: int | None = None, affinity: str = "auto", *, granularity: float = 1
    ) -> Groups:
        """Return the flat groups of the current version. Updates wait only while it is copied."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity, granularity=granularity)
        with self._core.graph.lock:
            version, graph = self.version, self._core.graph.snapshot().graph
        return Groups._read({"version": version, **describe_selection(choice.group(graph))})

    def tracked_groups(self) -> Groups:
        """Return the groups that `track=True` keeps current. Their ids last."""
        with self._core.graph.lock:
            version, labels, tree = self.version, self._tracker().labels(), self._view.tree()
        return Groups._read({"version": version, **describe_tracked(tree, labels)})

    def tracked_rings(self) -> list[Ring]:
        """Return the rings that `track=True` keeps current, most suspicious first."""
        with self._core.graph.lock:
            rings = self._tracker().rings
        return list(rings)

    def _tracker(self) -> "Tracker":
        if self._core.tracker is None:
            raise InputError("tracking is off; make the engine with track=True")
        return self._core.tracker

    def rings(self, limit: int = LIMIT, min_size: int = MIN_SIZE) -> list[Ring]:
        """Return the current rings, most suspicious first. Updates wait only for a copy."""
        return RingRequest(limit, min_size).find(self.hierarchy()._view)

    def explain(self, u: Hashable, v: Hashable) -> Explanation:
        """Say why two nodes are together: their smallest common cluster, and what holds it."""
        return self.hierarchy().explain(u, v)

    def _apply_one(self, op: str, u: Hashable, v: Hashable, w: Number, t: object) -> Changes:
        return self._apply(self._encoder.encode_one(op, u, v, w, t))

    def _take(self, updates: object) -> Changes:
        if isinstance(updates, Table):
            return self._apply(updates.to_batch(self._encoder))
        return self._apply(self._encoder.encode(updates))

    def _apply(self, batch: Batch) -> Changes:
        with self._core.graph.lock:
            changes = self._core.apply(batch)
            self._view.note(batch.names)
            return changes

    def __repr__(self) -> str:
        graph = self._core.graph
        return (
            f"Engine(version={self.version}, nodes={len(graph.slots)}, edges={graph.meta['edges']})"
        )
