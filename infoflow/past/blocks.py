"""Consecutive versions as columns. A whole tree is one version that creates everything."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.rows import CREATED, MOVED
from infoflow.engine.model.changes import Changes, Report
from infoflow.engine.model.events import Happening, News

if TYPE_CHECKING:
    from infoflow.engine.live.graph import LiveGraph

UNKNOWN = -(2**62)
"""The time of the versions before any time was known."""

KIND, SUBJECT, PARENT, P, Q = range(5)
NUMBER = P  # of a node that moved


class Step(NamedTuple):
    version: int
    time: int
    edges: int
    unit: Fraction
    scale: Fraction
    report: Report
    news: News | None

    @classmethod
    def of(cls, changes: Changes, time: int, edges: int) -> "Step":
        report = changes._source
        if not isinstance(report, Report):
            rows = [(kind, 0 if kind == MOVED else x, *rest) for kind, x, *rest in report]
            names = np.fromiter(changes._moved_nodes(), object)
            report = Report(np.array(rows, np.int64).reshape(-1, 5), names)
        news = changes._news if changes._news and changes._news.happenings else None
        return cls(changes.version, time, edges, changes._unit, changes.scale, report, news)

    @classmethod
    def whole(
        cls, graph: "LiveGraph", labels: Mapping[Hashable, int], time: int, edges: int
    ) -> "Step":
        # A client imports this module, and must load no compiled code.
        from infoflow.engine.tree.image import tree_image
        from infoflow.engine.tree.state import NO_ID

        tree, nodes = tree_image(graph.used_items())
        above = np.append(tree.id, NO_ID)[tree.parent]
        clusters = np.column_stack([np.full(len(above), CREATED), tree.id, above, tree.p, tree.q])
        moves = np.zeros((len(nodes), 5), np.int64)
        moves[:, KIND], moves[:, PARENT], moves[:, NUMBER] = MOVED, tree.id[tree.home], tree.number
        report = Report(np.concatenate([clusters[tree.id != NO_ID], moves]), graph.names[nodes])
        groups = defaultdict(list)
        for node, id in labels.items():
            groups[id].append(node)
        news = News(None, [Happening("born", id, x, len(x), None, id) for id, x in groups.items()])
        return cls(graph.version, time, edges, graph.unit, Fraction(1), report, news)


class Packed(NamedTuple):
    """A block as it is stored. A change here needs a step in the data folder's `migrations`."""

    steps: bytes  # the rises of version, time, edges and the end of the rows
    rows: bytes  # those of rows.py
    numbers: bytes  # the rises of the numbers of the nodes that moved
    names: Sequence[Hashable]  # of those nodes
    units: Sequence[tuple[int, str, str]]  # a step, its unit and its scale, where either changes
    news: Sequence[tuple[int, float | None, Sequence[Sequence[Any]]]]

    def renamed(self, rename: Callable[[Any], Hashable]) -> "Packed":
        news = [
            (at, time, [(kind, id, list(map(rename, x)), *rest) for kind, id, x, *rest in told])
            for at, time, told in self.news
        ]
        return self._replace(names=list(map(rename, self.names)), news=news)


def pack(steps: Sequence[Step]) -> Packed:
    versions, times, edges, units, scales, reports, news = zip(*steps, strict=True)
    tables, names = zip(*reports, strict=True)
    rows = np.concatenate(tables)
    moved = rows[:, KIND] == MOVED
    rows[moved, SUBJECT] = 0  # an item means nothing later
    numbers, first = np.unique(rows[moved, NUMBER], return_index=True)
    heads = np.column_stack([versions, times, edges, np.cumsum(list(map(len, tables)))])
    pairs = list(zip(units, scales, strict=True))
    return Packed(
        _squeeze(np.diff(heads, axis=0, prepend=0)),
        _squeeze(rows),
        _squeeze(np.diff(numbers, prepend=0)[:, None]),
        np.concatenate(names)[first].tolist(),
        [(i, str(x[0]), str(x[1])) for i, x in enumerate(pairs) if not i or x != pairs[i - 1]],
        [(i, each.time, each.happenings) for i, each in enumerate(news) if each],
    )


def _squeeze(table: Array) -> bytes:
    """Bytes of one significance go together, so that the many zeros cost nearly nothing."""
    planes = np.ascontiguousarray(table, "<i8").view(np.uint8).T.copy()
    used = planes.any(axis=1)
    head = len(table).to_bytes(8) + used.tobytes()
    return zlib.compress(head + planes[used].tobytes(), 1)


def _expand(data: bytes, columns: int) -> Array:
    plain = zlib.decompress(data)
    count, used = int.from_bytes(plain[:8]), np.frombuffer(plain, bool, 8 * columns, 8)
    table = np.zeros((count, 8 * columns), np.uint8)
    table[:, used] = np.frombuffer(plain[8 + len(used) :], np.uint8).reshape(used.sum(), count).T
    return table.view("<i8")


class Block:
    """Reads a `Packed`. Its steps are counted from 0."""

    def __init__(self, packed: Packed) -> None:
        self._packed, self.names = packed, packed.names
        self.versions, self.times, self.edges, self.ends = _expand(packed.steps, 4).cumsum(0).T
        self.news = {at: News(time, told) for at, time, told in packed.news}
        self._unit_starts = np.array([at for at, _, _ in packed.units])

    @cached_property
    def rows(self) -> Array:
        return _expand(self._packed.rows, 5)

    @cached_property
    def numbers(self) -> Array:
        return _expand(self._packed.numbers, 1).cumsum()

    def unit_and_scale(self, step: int) -> tuple[Fraction, Fraction]:
        at = int(self._unit_starts.searchsorted(step, "right")) - 1
        _, unit, scale = self._packed.units[at]
        return Fraction(unit), Fraction(scale)

    def changes(self, since: int) -> Iterator[Changes]:
        """Yield those of each step after a version."""
        names = np.fromiter(self.names, object, len(self.names))
        for step in range(self.versions.searchsorted(since, "right"), len(self.versions)):
            rows = self.rows[self.ends[step - 1] if step else 0 : self.ends[step]]
            moved = self.numbers.searchsorted(rows[rows[:, KIND] == MOVED, NUMBER])
            unit, scale = self.unit_and_scale(step)
            changes = Changes(int(self.versions[step]), unit, Report(rows, names[moved]))
            changes.scale, changes._news = scale, self.news.get(step)
            yield changes
