"""What one batch did to the hierarchy."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.rows import CHANGED, CREATED, MOVED, REMOVED
from infoflow.engine.model.events import Event, News

_ONE = Fraction(1)


class ClusterChange(NamedTuple):
    id: int
    parent: int | None
    strength: Fraction


class Move(NamedTuple):
    node: Hashable
    cluster: int | None


class Report(NamedTuple):
    """The rows of rows.py, and the name of each node that moved."""

    table: Array
    names: Array

    def rows(self) -> list[tuple[Any, ...]]:
        kinds, subjects, *rest = self.table.T.tolist()
        names = iter(self.names)
        subjects = [next(names) if k == MOVED else x for k, x in zip(kinds, subjects, strict=True)]
        # A list for each row would set off full garbage collections. Such tuples do not.
        return list(zip(kinds, subjects, *rest, strict=True))


class Changes:
    """The difference between the hierarchies of `version` − 1 and `version`.

    `late` counts the events dropped as older than the window, and `self_loops` those skipped.
    Under decay, the strength of each cluster that is not listed has been multiplied by `scale`.
    """

    __slots__ = (
        "_is_rebased",
        "_news",
        "_source",
        "_time",
        "_unit",
        "late",
        "scale",
        "self_loops",
        "version",
    )

    def __init__(
        self, version: int, unit: Fraction, rows: Sequence[Sequence[Any]] | Report
    ) -> None:
        self._source, self._unit = rows, unit
        self.version = version
        self.late = self.self_loops = 0
        self.scale = _ONE
        self._is_rebased = False  # the unit changed, and all levels with it, but no strength
        self._time: int | None = None
        self._news: News | None = None

    @property
    def _rows(self) -> Sequence[Sequence[Any]]:
        """The rows of rows.py, with names for items. Most callers never look, so this is lazy."""
        source = self._source
        if isinstance(source, Report):
            source = self._source = source.rows()
        return source

    @property
    def created(self) -> list[ClusterChange]:
        """The new clusters, parents first."""
        return self._clusters(CREATED)

    @property
    def changed(self) -> list[ClusterChange]:
        """The clusters that have another parent or strength."""
        return self._clusters(CHANGED)

    @property
    def removed(self) -> list[int]:
        """The ids that are gone for good."""
        return sorted(row[1] for row in self._rows if row[0] == REMOVED)

    @property
    def moved(self) -> list[Move]:
        """The nodes that have another smallest cluster, or None if they left."""
        rows = sorted((row for row in self._rows if row[0] == MOVED), key=lambda row: row[3])
        return [Move(row[1], row[2] or None) for row in rows]

    @property
    def events(self) -> list[Event]:
        """What happened to the tracked groups and rings; nothing unless tracking is on."""
        return self._news.events(self.version) if self._news else []

    def to_dict(self) -> dict[str, Any]:
        """Return the changes in the shape of the change feed, with `events` if they are tracked."""

        def describe(changes: list[ClusterChange]) -> list[dict[str, Any]]:
            return [{"id": c.id, "parent": c.parent, "exact": str(c.strength)} for c in changes]

        return {
            "version": self.version,
            "created": describe(self.created),
            "changed": describe(self.changed),
            "removed": self.removed,
            "moved": [{"node": node, "cluster": cluster} for node, cluster in self.moved],
            **({"scale": str(self.scale)} if self.scale != 1 else {}),
            **({"events": [event.to_dict() for event in self.events]} if self._news else {}),
        }

    def _moved_nodes(self) -> list[Hashable]:
        if isinstance(source := self._source, Report):
            return list(source.names)
        return [row[1] for row in self._rows if row[0] == MOVED]

    def _clusters(self, kind: int) -> list[ClusterChange]:
        up, down = self._unit.as_integer_ratio()
        rows = sorted(tuple(row) for row in self._rows if row[0] == kind)
        return [ClusterChange(c, to or None, Fraction(p * up, q * down)) for _, c, to, p, q in rows]

    def __bool__(self) -> bool:
        return bool(self._rows)

    def __repr__(self) -> str:
        return (
            f"Changes(version={self.version}, created={len(self.created)}, changed="
            f"{len(self.changed)}, removed={len(self.removed)}, moved={len(self.moved)})"
        )
