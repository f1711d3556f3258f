"""The shards' trees as the coordinator knows them, and the edits that merge them into its own."""

from collections.abc import Callable

import numpy as np

from infoflow.actors.coordinator.merged_tree import Edits
from infoflow.actors.protocol.labels import extended
from infoflow.actors.protocol.messages import Report
from infoflow.engine.base.arrays import NONE, Array, distinct
from infoflow.engine.tree.state import CLUSTER, FREE, NODE, TOP


class Mirror:
    """Columns by key, which is item × shards + shard. So the first keys are the shards' tops."""

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self.kind = np.full(shards, CLUSTER, np.int8)
        self.parent = np.full(shards, NONE, np.int32)
        self.label = np.full(shards, NONE, np.int32)
        self.p, self.q = np.zeros(shards, np.int64), np.ones(shards, np.int64)
        self._shown_as = np.full(shards, TOP, np.int32)  # a cluster's item in the merged tree
        self._dirty = [np.empty(0, np.int64)]

    def keys(self, shard: int, items: Array) -> Array:
        return items.astype(np.int64) * self._shards + shard

    def absorb(self, shard: int, report: Report) -> Array:
        """Take in a report, and return its items' keys."""
        if report.renumbered:
            old = np.arange(self._shards + shard, len(self.kind), self._shards)
            self.kind[old] = FREE
            self._dirty.append(old)
        keys = self.keys(shard, report.item)
        for name in ("kind", "parent", "label", "p", "q", "_shown_as"):
            setattr(self, name, extended(getattr(self, name), keys.max(initial=0) + 1))
        self.kind[keys], self.label[keys] = report.kind, report.label
        self.parent[keys] = self.keys(shard, report.parent)
        self.p[keys], self.q[keys] = report.p, report.q
        self._dirty.append(keys)
        return keys

    def edits(
        self, roots: Array, holes: Array, make_clusters: Callable[[int], Array]
    ) -> tuple[Edits, Array]:
        """Return the edits since the last call, and the clusters that are gone.

        Each region's root is hung where its hole is.
        """
        keys = distinct(np.concatenate(self._dirty))
        self._dirty = [keys[:0]]
        is_cluster, was_shown = self.kind[keys] == CLUSTER, self._shown_as[keys] != NONE
        dead, born = keys[was_shown & ~is_cluster], keys[is_cluster & ~was_shown]
        gone = self._shown_as[dead].astype(np.int64)
        self._shown_as[dead], self._shown_as[born] = NONE, make_clusters(len(born))
        nodes = keys[(self.kind[keys] == NODE) & (self.label[keys] % 2 == 0)]
        clusters = np.concatenate([keys[is_cluster], roots])
        items = np.concatenate([self.label[nodes] // 2, self._shown_as[clusters]])
        parents = self._shown_as[self.parent[np.concatenate([nodes, keys[is_cluster], holes])]]
        edited = np.concatenate([nodes, clusters])
        return Edits(items, parents, self.p[edited], self.q[edited]), gone
