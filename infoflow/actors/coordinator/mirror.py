"""Turning the shards' reports into edits of the coordinator's tree."""

from collections import defaultdict

import numpy as np

from infoflow.actors.coordinator.merged_tree import edit_tree
from infoflow.actors.protocol.labels import extended
from infoflow.actors.protocol.messages import ITEM
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.tree.capacity import with_spare_items
from infoflow.engine.tree.items import new_cluster
from infoflow.engine.tree.state import TOP, State


class Mirror:
    """Knows which of the coordinator's clusters each shard's clusters are."""

    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self._shown_as: dict[int, Array] = defaultdict(lambda: np.array([TOP], np.int32))
        self._gone: list[Array] = []

    def absorb(self, shard: int, renumbered: bool, rows: Array) -> None:
        if renumbered:
            self.forget(shard)
        if len(rows):
            shown_as = self._shown_as[shard] = extended(self._shown_as[shard], rows["item"][-1] + 1)
            self._graph.state = with_spare_items(self._graph.state, _count_new(shown_as, rows))
            edits, gone = _translate(self._graph.state, shown_as, rows)
            edit_tree(self._graph.state, edits)
            self._gone.append(gone)

    def forget(self, shard: int) -> None:
        clusters = self._shown_as.pop(shard, np.array([TOP]))[1:]
        self._gone.append(clusters[clusters != NONE].astype(np.int64))

    def shown_as(self, shard: int, items: Array) -> Array:
        return np.asarray(self._shown_as[shard].take(items, mode="clip"))

    def take_gone(self) -> Array:
        """Return the clusters that are gone since the last call."""
        gone, self._gone = np.concatenate([np.empty(0, np.int64), *self._gone]), []
        return gone


@entry
def _count_new(shown_as: Array, rows: Array) -> int:
    count = 0
    for row in rows:
        count += row.label == NONE and row.parent != NONE and shown_as[row.item] == NONE
    return count


@entry
def _translate(s: State, shown_as: Array, rows: Array) -> tuple[Array, Array]:
    gone, dead = np.empty(len(rows), np.int64), 0
    for row in rows:
        is_cluster = row.label == NONE and row.parent != NONE
        if is_cluster and shown_as[row.item] == NONE:
            shown_as[row.item] = new_cluster(s, row.p, row.q)
        elif not is_cluster and shown_as[row.item] != NONE:
            gone[dead], shown_as[row.item] = shown_as[row.item], NONE
            dead += 1
    edits, count = np.empty(len(rows), ITEM), 0
    for row in rows:
        if row.parent != NONE and (row.label == NONE or not row.label & 1):
            edit = edits[count]
            edit.item = shown_as[row.item] if row.label == NONE else row.label // 2
            edit.parent, edit.p, edit.q = shown_as[row.parent], row.p, row.q
            count += 1
    return edits[:count], gone[:dead].copy()
