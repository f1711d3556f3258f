"""The page's groups and rings where tracking is off. A large graph gets a sketch first."""

import threading
import time
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.snapshot import Snapshot
from infoflow.page.regrouping import Ids, sketch, thorough
from infoflow.page.scene import groups_by_node
from infoflow.page.story import RINGS
from infoflow.rings.request import MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring
from infoflow.service.http.pace import Pace

_AT_ONCE = 30_000  # edges
_DRIFT = 0.1  # of the edges, after which refined groups are no guide any more
_SECONDS_AN_EDGE = 2e-5  # about what refining costs
_LEAST_REST = 3
_RINGS = RingRequest(RINGS, MIN_SIZE)


class _Refined(NamedTuple):
    version: int
    edges: int
    labels: dict[Hashable, int]
    rings: Sequence[Ring]


class Grouper:
    def __init__(self, pace: Pace) -> None:
        self._pace, self._ids = pace, Ids()
        self._refined: _Refined | None = None
        self._used: _Refined | None = None
        self._thread: threading.Thread | None = None
        self._since = time.monotonic()

    @property
    def has_news(self) -> bool:
        return self._refined is not self._used

    def group(self, version: int, tree: Snapshot) -> tuple[Array, str]:
        """Return each node's group, and whether those are the `groups` or a `sketch`."""
        graph, source = tree.graph, "groups"
        refined = self._used = self._refined
        if len(graph.u) <= _AT_ONCE:
            group = thorough(graph, 1)
        elif refined and abs(len(graph.u) - refined.edges) <= _DRIFT * refined.edges:
            group = groups_by_node(graph, refined.labels)
            if refined.version != version:
                group, source = sketch(graph, group), "sketch"
        else:
            group, source = sketch(graph), "sketch"
        return self._ids.pass_on(graph, group), source

    def rings(self, tree: Snapshot) -> Sequence[Ring] | None:
        """None until they have been sought."""
        if len(tree.graph.u) <= _AT_ONCE:
            return _RINGS.find(tree, 1) if len(tree.graph.u) else []
        return self._used.rings if self._used else None

    def refine(self, version: int, tree: Snapshot, is_current: bool) -> None:
        """Begin in the background, if the writer can spare the time."""
        if self.has_news or (self._thread and self._thread.is_alive()):
            return
        first = self._thread is None and is_current and self._pace.is_idle()
        work = _SECONDS_AN_EDGE * len(tree.graph.u)
        if first or self._pace.has_rested(self._since, work, _LEAST_REST):
            self._since = time.monotonic()
            # A daemon, so that it never holds up the server's end.
            self._thread = threading.Thread(
                target=self._run, args=(version, tree), name="infoflow-refine", daemon=True
            )
            self._thread.start()

    def _run(self, version: int, tree: Snapshot) -> None:
        graph = tree.graph
        labels = dict(zip(graph.names, thorough(graph, 1).tolist(), strict=True))
        self._refined = _Refined(version, len(graph.u), labels, _RINGS.find(tree, 1))
