"""A server's answers, as the objects that a local engine gives."""

from collections.abc import Hashable
from contextlib import closing
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import numpy as np

from infoflow.api.past import parse_when
from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT
from infoflow.engine.base.rows import CHANGED, CREATED, MOVED, REMOVED
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.cluster import Cluster
from infoflow.engine.model.events import Event, News, happening_of
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.past.stories import Episode, Standing
from infoflow.results.choice import Choice
from infoflow.results.selection import Selection
from infoflow.rings.request import RingRequest
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.service.client.outgoing import id_text, number_text
from infoflow.stream.events.numbers import MICROSECONDS

_DOWNLOAD_TRIES = 3
_EDGES_A_PAGE = 10_000


def changes_of(document: dict[str, Any]) -> Changes:
    """Invert `Changes.to_dict`."""
    rows = [
        [kind, c["id"], c["parent"] or 0, *Fraction(c["exact"]).as_integer_ratio()]
        for kind, key in ((CREATED, "created"), (CHANGED, "changed"))
        for c in document[key]
    ]
    rows += [[REMOVED, id, 0, 0, 0] for id in document["removed"]]
    rows += [[MOVED, m["node"], m["cluster"] or 0, i, 0] for i, m in enumerate(document["moved"])]
    changes = Changes(document["version"], Fraction(1), rows)
    changes.scale = Fraction(document.get("scale", 1))
    if (events := document.get("events")) is not None:
        changes._news = News(events[0]["time"] if events else None, list(map(happening_of, events)))
    return changes


def event_of(document: dict[str, Any]) -> Event:
    """Invert `Event.to_dict`."""
    return News(document["time"], [happening_of(document)]).events(document["version"])[0]


def episode_of(document: dict[str, Any]) -> Episode:
    if document["kind"] != Standing.kind:
        return event_of(document)
    when = document["version"], document["time"]
    return Standing(*when, document["cluster"], Fraction(document["exact"]))


def asking_for(version: object, time: object) -> dict[str, Any]:
    """Return the parameters that name a past version, if either is given."""
    number, microseconds = parse_when(version, time)
    if microseconds is not None:
        return {"at": str(Fraction(microseconds, MICROSECONDS))}
    return {} if number is None else {"version": number}


class Tree:
    """A downloaded hierarchy without its edges. The change feed can bring it forward."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.version: int = document["version"]
        self._unit = Fraction(document["unit"])
        self._clusters = {c["id"]: self._levelled(c) for c in document["clusters"]}
        self._home = {node: c["id"] for c in document["clusters"] for node in c["members"]}

    def _levelled(self, cluster: dict[str, Any]) -> tuple[int | None, Fraction]:
        """Levels are kept in units, so that decay changes none."""
        return cluster["parent"], Fraction(cluster["exact"]) / self._unit

    def apply(self, changes: dict[str, Any]) -> None:
        self.version = changes["version"]
        self._unit *= Fraction(changes.get("scale", 1))
        for id in changes["removed"]:
            del self._clusters[id]
        for c in changes["created"] + changes["changed"]:
            self._clusters[c["id"]] = self._levelled(c)
        for move in changes["moved"]:
            if move["cluster"] is None:
                del self._home[move["node"]]
            else:
                self._home[move["node"]] = move["cluster"]

    def snapshot(self, edges: list[dict[str, str]] | None = None) -> Snapshot:
        place = {id: c for c, id in enumerate(self._clusters)}
        parent = [-1 if above is None else place[above] for above, _ in self._clusters.values()]
        graph = self._graph(edges)
        ratio = self._unit / graph.unit
        levels = [(level * ratio).as_integer_ratio() for _, level in self._clusters.values()]
        home = np.array([place[id] for id in self._home.values()], np.int32)
        return Snapshot(graph, home, parent, levels, list(place))

    def _graph(self, edges: list[dict[str, str]] | None) -> Graph:
        graph = Graph.edgeless(list(self._home), self._unit)
        if not edges:
            return graph
        exact = {w: Fraction(w) / self._unit for w in {edge["weight"] for edge in edges}}
        step = Fraction(1)
        is_whole = all(w.denominator == 1 for w in exact.values())
        if not is_whole or sum(exact[edge["weight"]].numerator for edge in edges) >= WEIGHT_LIMIT:
            # The server has changed its unit since the tree was read.
            above, below = zip(*(w.as_integer_ratio() for w in exact.values()), strict=True)
            step = Fraction(gcd(*above), lcm(*below))
        units = {text: int(w / step) for text, w in exact.items()}
        u, v = (np.array([graph.index[edge[end]] for edge in edges], np.int32) for end in "uv")
        weight = np.array([units[edge["weight"]] for edge in edges], np.int64)
        return Graph.from_rows(graph.names, u, v, weight, self._unit * step)


def groups_of(document: dict[str, Any]) -> Selection:
    """Return a server's groups, side by side under a root that stands for the rest of the tree."""
    groups = document["clusters"]
    parts = [document["ungrouped"], *(group["members"] for group in groups)]
    graph = Graph.edgeless([node for part in parts for node in part])
    home = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    levels = [(0, 1), *(Fraction(group["exact"]).as_integer_ratio() for group in groups)]
    ids = [0, *(group["id"] for group in groups)]
    tree = Snapshot(graph, home, [NONE] + [0] * len(groups), levels, ids)
    late = {node for group in groups for node in group["attached"]}
    attached = np.array([node in late for node in graph.names], bool)
    clusters = [tree.home_of(group["members"][0]) for group in groups]
    owner = np.where(home > 0, tree.home, NONE)
    return Selection.of_groups(tree, clusters, owner, document["affinity"], attached)


class RemoteView:
    """Answers queries from a server. Clusters come from a copy of one version's tree."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._held: tuple[object, Snapshot] | None = None

    def spell(self, name: Hashable) -> Hashable:
        return id_text(name)

    def critical_values(self) -> list[Fraction]:
        return self.tree().critical_values()

    def root(self) -> Cluster | None:
        return self.tree().root()

    def clusters(self, threshold: Fraction) -> list[Cluster]:
        return self.tree().clusters(threshold)

    def cluster_of(self, name: Hashable, threshold: Fraction) -> Cluster | None:
        text = id_text(name)
        return self.tree().cluster_of(text, threshold)

    def level(self, a: Hashable, b: Hashable) -> Fraction:
        return Fraction(self._connection.get("/v1/level", u=id_text(a), v=id_text(b))["level"])

    def weight(self, a: Hashable, b: Hashable) -> Fraction:
        weight = self._connection.get_known("weight", "/v1/level", u=id_text(a), v=id_text(b))
        return Fraction(weight)

    def node(self, name: Hashable, threshold: Fraction | None, **when: Any) -> dict[str, Any]:
        """Return the node's clusters as the server lists them: all, or the one at a threshold."""
        answer = self._connection.get(
            "/v1/node", id=id_text(name), **when
        )  # refuses an unknown node
        if threshold is None:
            return answer
        above = number_text(threshold.as_integer_ratio())
        found = self._connection.get("/v1/clusters", node=answer["id"], threshold=above, **when)
        return {"version": found["version"], "id": answer["id"], "clusters": found["clusters"]}

    def groups(self, choice: Choice) -> dict[str, Any]:
        given: dict[str, Any] = {"min_size": choice.min_size, "affinity": choice.affinity}
        if choice.granularity not in (None, 1):  # so that an older server still answers
            given["granularity"] = float(choice.granularity or 1)
        return self._connection.get("/v1/groups", **{k: v for k, v in given.items() if v})

    def tracked_groups(self, min_size: int | None = None, **when: Any) -> dict[str, Any]:
        given = {"min_size": min_size} if min_size else {}
        return self._connection.get("/v1/groups", tracked="true", **given, **when)

    def rings(self, asked: RingRequest, tracked: bool = False) -> dict[str, Any]:
        given = {"tracked": "true"} if tracked else {}
        return self._connection.get(
            "/v1/rings", limit=asked.limit, min_size=asked.min_size, **given
        )

    def explain(self, u: Hashable, v: Hashable) -> dict[str, Any]:
        return self._connection.get("/v1/explain", u=id_text(u), v=id_text(v))

    def snapshot(self) -> Snapshot:
        """Return the tree and the edges of one version, however busy the server is."""
        for _ in range(_DOWNLOAD_TRIES):
            try:
                return self._download()
            except RefusedError as error:
                if error.status != 410:
                    raise
        raise ConnectionError(
            f"the graph at {self._connection.url} changes too fast to be downloaded whole"
        )

    def _download(self) -> Snapshot:
        tree = Tree(self._connection.get("/v1/hierarchy"))
        page = self._connection.get("/v1/edges", limit=_EDGES_A_PAGE)
        with closing(self._connection.follow(tree.version)) as feed:
            while tree.version < page["version"]:
                tree.apply(next(feed))
        edges = page["edges"]
        while page["next"] is not None:
            page = self._connection.get("/v1/edges", limit=_EDGES_A_PAGE, cursor=page["next"])
            edges += page["edges"]
        return tree.snapshot(edges)

    def tree(self) -> Snapshot:
        status = self._connection.get("/v1/status")
        # Another process may serve other data under the same version.
        processes = [status.get("epoch"), *(shard["pid"] for shard in status["shards"])]
        held = self._held
        if held is None or held[0] != (status["version"], processes):
            tree = Tree(self._connection.get("/v1/hierarchy"))
            self._held = held = (tree.version, processes), tree.snapshot()
        return held[1]
