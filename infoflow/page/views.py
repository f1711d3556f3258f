"""What is in view, as bounded JSON: a whole small graph, a map of groups, or a part."""

from collections.abc import Hashable, Iterable
from itertools import islice
from typing import Any
from urllib.parse import unquote

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.page.scene import NO_GROUP, Scene

NODES, EDGES, GROUPS, CLUSTERS = 1500, 12_000, 200, 2000
_PART, _NEIGHBOURS, _LINKS = 400, 50, 600


def is_small(scene: Scene) -> bool:
    return len(scene.graph.names) <= NODES


def overview(scene: Scene) -> dict[str, Any]:
    everyone = np.arange(len(scene.graph.names))
    if is_small(scene):
        return _of_nodes(scene, everyone) | {"kind": "whole"}
    return _map(scene) if len(scene.spans) > 1 else part(scene, everyone)


def part(scene: Scene, members: Array) -> dict[str, Any]:
    """Show the best-known members, which come first, and the outsiders most tied to them."""
    graph, count = scene.graph, len(scene.graph.names)
    shown = members[np.argsort(-scene.degree[members], kind="stable")[:_PART]]
    inside, pull = np.zeros(count, bool), np.zeros(count)
    inside[shown] = True
    for near, far in (graph.u, graph.v), (graph.v, graph.u):
        edges = np.flatnonzero(inside[near])
        pull += np.bincount(far[edges], graph.weight[edges], count)
    pull[members] = 0
    around = np.flatnonzero(pull)
    around = around[np.argsort(-pull[around], kind="stable")[:_NEIGHBOURS]]
    head = {"kind": "part", "focus": len(shown), "members": len(members)}
    return _of_nodes(scene, np.concatenate([shown, around])) | head


def find_members(scene: Scene, key: str, listed: Iterable[Hashable] = ()) -> Array:
    """Return the nodes of `group:ID`, `cluster:ID` or `node:ID ID`, or else those `listed`."""
    kind, _, id = key.partition(":")
    tree = scene.tree
    number = int(id) if id.isascii() and id.isdigit() and len(id) < 19 else NONE
    if kind == "group":
        return scene.members(number)
    if kind == "cluster" and number in tree.ids:
        c = tree.ids.index(number)
        return np.flatnonzero((tree.home >= c) & (tree.home < tree.end[c]))
    index = scene.graph.index
    named = map(unquote, id.split(" ")) if kind == "node" else listed
    return np.array([index[x] for x in dict.fromkeys(named) if x in index], int)


def _head(scene: Scene, groups: Iterable[int]) -> dict[str, Any]:
    listed = dict.fromkeys([*islice(scene.spans, GROUPS), *groups])
    graph = scene.graph
    return {
        "counts": {"nodes": len(graph.names), "edges": len(graph.u), "groups": len(scene.spans)},
        "groups": [scene.describe_group(id) for id in listed if id != NO_GROUP],
    }


def _of_nodes(scene: Scene, nodes: Array) -> dict[str, Any]:
    graph, tree = scene.graph, scene.tree
    place = np.full(len(graph.names), NONE, np.int32)
    place[nodes] = np.arange(len(nodes))
    own = np.flatnonzero((place[graph.u] != NONE) & (place[graph.v] != NONE))
    u, v, group = place[graph.u[own]], place[graph.v[own]], scene.group[nodes]
    columns = (column[nodes].tolist() for column in (scene.group, tree.home, scene.degree))
    described = []
    for node, id, home, degree in zip(nodes.tolist(), *columns, strict=True):
        name = graph.names[node]
        known = scene.names.get(name) or {}
        entry = {"id": str(name), "group": id, "degree": degree}
        entry |= {key: known[key] for key in ("label", "attributes") if known.get(key)}
        described.append(entry | {"home": None if home == NONE else tree.ids[home]})
    # In preorder, the common clusters of successive nodes are those of all pairs.
    by_home = nodes[np.argsort(tree.home[nodes])]
    forks = tree.common_clusters(by_home[:-1], by_home[1:]) if len(tree) else nodes[:0]
    clusters = np.union1d(tree.home[nodes], forks)
    return _head(scene, group.tolist()) | {
        "nodes": described,
        "edges": _backbone(u, v, graph.weight[own] * scene.unit, group[u] != group[v], EDGES),
        "edges_in_view": len(own),
        "tree": _tree(scene, clusters[clusters != NONE]),
    }


def _map(scene: Scene) -> dict[str, Any]:
    graph, ids = scene.graph, list(islice(scene.spans, GROUPS))
    side = len(ids) + 1  # the last place takes all other nodes
    place = np.full(len(graph.names), len(ids), np.int32)
    for at, id in enumerate(ids):
        place[scene.members(id)] = at
    sums = np.bincount(place[graph.u] * side + place[graph.v], graph.weight, side * side)
    between = sums.reshape(side, side)[:-1, :-1]
    between = np.triu(between + between.T, 1)
    u, v = np.nonzero(between)
    largest = np.argsort(-np.array(scene.tree.size), kind="stable")[:CLUSTERS]
    return _head(scene, ()) | {
        "kind": "map",
        "nodes": [],
        "edges": _backbone(u, v, between[u, v] * scene.unit, u != v, _LINKS),
        "tree": _tree(scene, np.sort(largest)),
    }


def _backbone(u: Array, v: Array, weight: Array, crosses: Array, most: int) -> list[Any]:
    """Return each node's heaviest edge, then each one's second, and so on."""
    order = np.lexsort((crosses, -weight))
    ends = np.column_stack([u[order], v[order]]).ravel()
    by_end = np.argsort(ends, kind="stable")
    rank = np.empty(len(ends), np.int64)
    rank[by_end] = np.arange(len(ends)) - np.searchsorted(ends[by_end], ends[by_end])
    kept = order[np.argsort(np.minimum(rank[::2], rank[1::2]), kind="stable")[:most]]
    weights = (float(f"{w:.15g}") for w in weight[kept].tolist())  # less the unit's rounding
    return list(zip(u[kept].tolist(), v[kept].tolist(), weights, strict=True))


def _tree(scene: Scene, clusters: Array) -> list[dict[str, Any]]:
    """Describe some clusters, given in preorder, each under the nearest of them that holds it."""
    tree, described = scene.tree, []
    path: list[int] = []
    for c in clusters.tolist():
        while path and tree.end[path[-1]] <= c:
            path.pop()
        parent = tree.ids[path[-1]] if path else None
        described.append(
            {"id": tree.ids[c], "parent": parent, "exact": scene.exact(c), "size": tree.size[c]}
        )
        path.append(c)
    return described
