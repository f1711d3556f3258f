"""Asking for the past, and a hierarchy as it was."""

import os
from collections.abc import Hashable
from datetime import datetime
from numbers import Integral
from typing import IO, Any, NoReturn

from infoflow.api.hierarchy import Hierarchy
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.snapshot import Snapshot
from infoflow.past.shelf import FOREVER
from infoflow.results.document import EdgeCount
from infoflow.results.formats import WITH_EDGES
from infoflow.stream.events.numbers import Number, parse_time, parse_window


def parse_history(given: object) -> int | None:
    """Return in microseconds how long versions are kept."""
    if given is None or (isinstance(given, str) and given.strip() == "all"):
        return None if given is None else FOREVER
    try:
        return parse_window(given)
    except InputError:
        raise InputError(
            f"history {show(given)} is not a positive duration; give seconds, 15m, 2h, 30d, or all"
        ) from None


def parse_when(version: object, time: object) -> tuple[int | None, int | None]:
    """Return a version, and a time in microseconds. Text is seconds, or else ISO 8601."""
    if version is not None and time is not None:
        raise InputError("a version and a time exclude each other; give one")
    if time is None:
        return whole_number(version, "version"), None
    try:
        return None, parse_time(time)
    except InputError:
        if not isinstance(time, str):
            raise
    try:
        return None, parse_time(datetime.fromisoformat(time))
    except ValueError:
        raise InputError(
            f"time {show(time)} is neither seconds nor ISO 8601, such as 2024-01-31T12:00:00Z"
        ) from None


def whole_number(given: object, what: str) -> int | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 0:
        raise InputError(f"{what} {show(given)} is not a whole number of 0 or more")
    return int(given)


def check_subject(node: Hashable, group: object) -> None:
    if (node is None) == (whole_number(group, "group") is None):
        raise InputError("a timeline is of a node or of a group; give one")


def _refuse(what: str) -> NoReturn:
    raise InputError(f"{what} needs the edges, which are not kept of a past version")


class PastHierarchy(Hierarchy):
    """The tree of a kept `version`, which has the `time` in seconds, if known. It has no edges."""

    def __init__(self, tree: Snapshot, version: int, time: float | None, edges: int) -> None:
        super().__init__(tree)
        self.version, self.time, self._edges = version, time, edges

    def _need_edges(self) -> None:
        _refuse("finding groups")

    def _need_graph(self, query: str) -> None:
        _refuse(f"{query}()")

    def edges(self) -> NoReturn:
        """Refuse, as a past version has none."""
        _refuse("edges()")

    def _restricted(self, nodes: list[Hashable]) -> Snapshot:
        if len(nodes) < len(self._view.graph.names):
            _refuse("solving for some of the nodes")
        return self._view

    def _edge_count(self) -> EdgeCount:
        return EdgeCount(self._edges)

    def write(
        self,
        file: str | os.PathLike[str] | IO[str],
        format: str | None = None,
        threshold: Number | None = None,
        **choice: Any,
    ) -> None:
        """Write any format that lists no edges."""
        if format in WITH_EDGES:
            _refuse(f"the format {format}")
        super().write(file, format, threshold, **choice)

    def __repr__(self) -> str:
        return f"Hierarchy(version={self.version}, nodes={len(self.nodes)}, clusters={len(self)})"
