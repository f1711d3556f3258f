"""The public `Engine`."""

import os
from collections.abc import Hashable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Self, Unpack

from infoflow.api.hierarchy import Hierarchy
from infoflow.api.intake import Intake, Timing
from infoflow.api.past import PastHierarchy, check_subject, parse_history, parse_when, whole_number
from infoflow.api.queries import Queries
from infoflow.api.updates import Batched, Updates
from infoflow.engine.base.errors import InputError
from infoflow.engine.model.changes import Changes
from infoflow.past.kept import When
from infoflow.past.stories import Episode, story
from infoflow.results.choice import Choice
from infoflow.results.document import describe_selection
from infoflow.results.explanation import Explanation
from infoflow.results.groups import Groups
from infoflow.results.notebook.icicle import tree_html
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring
from infoflow.stream.events.aging import Aging, parse_aging
from infoflow.stream.events.numbers import (
    MICROSECONDS,
    Number,
    Span,
    Time,
    has_unit,
    parse_resolution,
    parse_window,
)
from infoflow.stream.events.tables import Table
from infoflow.stream.events.updates import Batch, Encoder
from infoflow.stream.readers.common.options import ReadKeywords
from infoflow.stream.readers.objects.values import WEIGHT
from infoflow.tracking.document import describe_tracked

if TYPE_CHECKING:
    from infoflow.api.saving import Frozen
    from infoflow.engine.live.view import LiveView
    from infoflow.tracking.tracker import Tracker


class Engine(Queries, Updates):
    """A graph whose exact hierarchy stays current as its edges change. Threads may share it.

    With a `window` (seconds, a timedelta, or text such as "7d"), an event counts until the latest
    time seen is that much later. With a `half_life` instead, its weight halves in each such span.
    Weights are rounded to multiples of `resolution`. With `track`, it also keeps groups and rings
    current, and its changes have events. With a `history` (a span, or "all"), it keeps past
    versions in memory. `max_jump` refuses an event that is further ahead of the latest than that.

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
        history: Span | None = None,
        max_jump: Span | None = None,
    ) -> None:
        from infoflow.engine.live.view import LiveView
        from infoflow.past.recorder import Recorder
        from infoflow.stream.engines.embedded import Embedded
        from infoflow.stream.events.jumps import parse_max_jump
        from infoflow.tracking.tracker import Tracker

        width, halving = parse_aging(window, half_life)
        aging = Aging.of(width, halving)
        self._encoder = Encoder(parse_resolution(resolution), aging, has_unit(window or half_life))
        self._intake = Intake(partial(Timing, aging))
        self._core = Embedded(width, self._encoder.resolution, halving)
        self._core.tracker = Tracker(self._core.graph) if track else None
        self._view = LiveView(self._core.graph)
        self._past = Recorder()
        self._past.keep(parse_history(history), self._core)
        self._max_jump = parse_max_jump(max_jump)
        if self._max_jump and not (aging or self._past.span):
            raise InputError("max_jump needs a window, a half_life or a history")
        # What makes an empty engine like this one. Tracking and history come with their state.
        self._settings = {
            "window": _text(window),
            "half_life": _text(half_life),
            "max_jump": _text(max_jump),
            "resolution": str(self._encoder.resolution),
        }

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
        return self._apply(Batch.empty(), self._encoder.time(t))

    def hierarchy(self) -> Hierarchy:
        """Return an immutable copy of the current hierarchy."""
        with self._core.graph.lock:
            return Hierarchy(self._core.graph.snapshot())

    def at(self, version: int | None = None, *, time: Time | None = None) -> PastHierarchy:
        """Return the hierarchy of a kept version or time, with the ids it had and no edges."""
        kept = self._past.kept()
        place = kept.find(When(*parse_when(version, time)))
        return PastHierarchy(kept.tree(place), place.version, place.time, place.edges)

    def timeline(
        self, node: Hashable = None, group: int | None = None, *, since: int | None = None
    ) -> list[Episode]:
        """Return the kept story of a node, or of a tracked group, after the version `since`.

        A group's is its events. A node's also has each change of its smallest cluster or its level.
        """
        check_subject(node, group)
        name = None if node is None else self._node(node)
        return list(story(self._past.kept(), name, group, whole_number(since, "since")))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole engine to a file, which is replaced whole or not at all."""
        from infoflow.api.saving import write_file

        write_file(self.__getstate__(), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Return the engine that `save` wrote. It goes on with the same ids and events."""
        from infoflow.api.saving import read_file

        engine = cls.__new__(cls)
        engine.__setstate__(read_file(path))
        return engine

    def __getstate__(self) -> "Frozen":
        from infoflow.api.saving import freeze

        return freeze(self._settings, self._core, self._past)

    def __setstate__(self, frozen: "Frozen") -> None:
        from infoflow.api.saving import thaw

        settings: dict[str, Any] = frozen.settings.copy()
        if settings.get("max_jump"):
            settings["history"] = "all"  # it may be what is guarded; the saved one replaces it
        Engine.__init__(self, resolution=Fraction(settings.pop("resolution")), **settings)
        self._past = thaw(frozen, self._core)
        self._view.note(list(self._core.graph.slots))

    def groups(
        self, min_size: int | None = None, affinity: str = "auto", *, granularity: float = 1
    ) -> Groups:
        """Return the flat groups of the current version. Updates wait only while it is copied."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity, granularity=granularity)
        with self._core.graph.lock:
            version, graph = self.version, self._core.graph.snapshot().graph
        return Groups._read({"version": version, **describe_selection(choice.group(graph))})

    def tracked_groups(self, version: int | None = None, *, time: Time | None = None) -> Groups:
        """Return the groups that `track=True` keeps current. Their ids last."""
        if version is not None or time is not None:
            kept = self._past.kept()
            place = kept.find(When(*parse_when(version, time)))
            found = describe_tracked(kept.tree(place), kept.tracked_labels(place))
            return Groups._read({"version": place.version, **found})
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

    def _apply(self, batch: Batch, *clock: int) -> Changes:
        with self._core.graph.lock:
            if self._max_jump and not clock:
                self._check_jumps(batch, self._max_jump)
            changes = self._core.apply(batch, *clock)
            self._past.follow(changes, self._core)
            self._view.note(batch.names)
            return changes

    def _check_jumps(self, batch: Batch, limit: int) -> None:
        from infoflow.stream.events.jumps import check_jumps, times_of
        from infoflow.stream.events.window import NEVER

        core, times = self._core, times_of(batch.rows, self._encoder.aging is not None)
        now = core.window.now if core.window else core.meter.save().get("now", self._past.now)
        check_jumps(times, NEVER if now is None else now, limit, "call advance() first")

    def __repr__(self) -> str:
        graph = self._core.graph
        return (
            f"Engine(version={self.version}, nodes={len(graph.slots)}, edges={graph.meta['edges']})"
        )

    def _repr_html_(self) -> str:
        with self._core.graph.lock:
            tree, title = self._view.tree(), repr(self)
        return tree_html(tree, title)


def _text(span: Span | None) -> str | None:
    """Return a span as exact text, with a unit only if it had one."""
    if span is None:
        return None
    return str(Fraction(parse_window(span), MICROSECONDS)) + "s" * has_unit(span)
