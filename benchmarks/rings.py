"""Planted rings that are found, beside two baselines, and the time beside a cold solve."""

import math
import random
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import igraph
import numpy as np

from benchmarks.common import Settings, table, times
from benchmarks.graphs import named
from benchmarks.planting import RINGS, plant, recovered
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.engine.solver.cold import solve_graph
from infoflow.rings.ranking import find_rings, load_kernels

_LISTED, _FEW = 100, 20
_OURS = "`rings()`"
_OUTSIDE = (0, 1, 3, 6, None)
_TARGETS = (0.9, 0.9, 0.9, 0.8, 0.75)  # the share in the first 100, for each of those
_SPARSE = ("collegemsg", "email-enron", "soc-epinions")
_CASES = (
    ("plain", _SPARSE),
    ("weighted", ("collegemsg", "bitcoin-otc", "sx-mathoverflow")),
    ("two-sided", ("collegemsg", "bitcoin-otc", "email-enron")),
    ("plain", ("ego-facebook",)),
)
_TIMED = ("email-enron", "soc-epinions", "facebook-wosn", "loc-gowalla", "com-dblp", "mesh-4elt")


def run(settings: Settings) -> None:
    load_kernels()
    header = "method | 0 outside ties | 1 | 3 | 6 | among existing nodes"
    for kind, names in _CASES:
        title = f"Of {RINGS * len(names)} rings, in the first {_FEW} / {_LISTED}"
        graphs = [named(settings, name) for name in names]
        methods = list(_METHODS) if names == _SPARSE else [_OURS]  # the baselines are slow
        table(f"{title}: {kind} {', '.join(names)}", header, _found(graphs, kind, methods))
    rows = (_cost(name, named(settings, name)) for name in _TIMED)
    table("Processor time of 100 rings", "graph | edges | beside a cold solve (target: 2×)", rows)


def _found(graphs: list[Graph], kind: str, methods: list[str]) -> Iterator[list[str]]:
    columns = [
        [plant(graph, outside, 10 * column + row, kind) for row, graph in enumerate(graphs)]
        for column, outside in enumerate(_OUTSIDE)
    ]
    yield ["target", *(f"– / {math.ceil(share * RINGS * len(graphs))}" for share in _TARGETS)]
    for name in methods:
        cells = [name]
        for cases in columns:
            lists = [(rings, _METHODS[name](graph)) for graph, rings in cases]
            counts = (sum(recovered(r, found[:n]) for r, found in lists) for n in (_FEW, _LISTED))
            cells.append(" / ".join(map(str, counts)))
        yield cells


def _ours(graph: Graph) -> list[set[int]]:
    rings = find_rings(solve_graph(graph, 1), _LISTED, 4, 1)
    return [{graph.index[node] for node in ring} for ring in rings]


def peeling(graph: Graph, limit: int = _LISTED) -> list[set[int]]:
    """Take out the densest set that peeling meets, again and again, and list its components."""
    nodes, u, v, weight = len(graph.names), graph.u, graph.v, graph.weight
    found: list[set[int]] = []
    while len(u) and len(found) < limit:
        dense = _densest(nodes, u, v, weight)
        inner = dense[u] & dense[v]
        ends = np.column_stack([u[inner], v[inner]]).tolist()
        parts = np.array(igraph.Graph(nodes, ends).connected_components().membership)
        large = np.flatnonzero(np.bincount(parts) >= 4)[:_LISTED]
        found += [set(np.flatnonzero(parts == part).tolist()) for part in large]
        rest = ~dense[u] & ~dense[v]
        u, v, weight = u[rest], v[rest], weight[rest]
    return found


def _densest(nodes: int, u: Array, v: Array, weight: Array) -> Array:
    """Peel in rounds: the lightest nodes, and with them all under the best density so far."""
    best, dense = 0.0, np.zeros(nodes, bool)
    while len(u):
        degree = np.bincount(u, weight, nodes) + np.bincount(v, weight, nodes)
        alive = degree > 0
        if (density := weight.sum() / alive.sum()) > best:
            best, dense = density, alive
        stays = degree > max(best, degree[alive].min())
        rest = stays[u] & stays[v]
        u, v, weight = u[rest], v[rest], weight[rest]
    return dense


def leiden(graph: Graph, objective: str, resolution: float) -> list[set[int]]:
    """List the communities by e · ln(e / X) / n, for inner weight e and X by the degrees."""
    network = igraph.Graph(len(graph.names), np.column_stack([graph.u, graph.v]).tolist())
    weight = graph.weight / graph.weight.mean()
    random.seed(1)  # igraph draws from Python's generator
    found = network.community_leiden(objective, weights=weight.tolist(), resolution=resolution)
    part, degree = np.array(found.membership), np.array(network.strength(weights=weight.tolist()))
    size, same = np.bincount(part), part[graph.u] == part[graph.v]
    inner = np.bincount(part[graph.u[same]], weight[same], len(size))
    pairs = np.bincount(part, degree) ** 2 - np.bincount(part, degree**2)
    fit = np.flatnonzero((size >= 4) & (inner > 0))
    score = inner[fit] * np.log(inner[fit] * 4 * weight.sum() / pairs[fit]) / size[fit]
    return [set(np.flatnonzero(part == c).tolist()) for c in fit[np.argsort(-score)[:_LISTED]]]


def _cost(name: str, graph: Graph) -> list[str]:
    ratios = []
    for _ in range(3):
        started = time.process_time()
        tree = solve_graph(graph, 1)
        solved = time.process_time()
        find_rings(tree, _LISTED, 4, 1)
        ratios.append((time.process_time() - solved) / (solved - started))
    return [name, f"{len(graph.u):,}", times(statistics.median(ratios))]


_METHODS: dict[str, Callable[[Graph], list[set[int]]]] = {
    _OURS: _ours,
    "peeling": peeling,
    "Leiden, modularity": partial(leiden, objective="modularity", resolution=1),
    "Leiden, Potts at 0.3": partial(leiden, objective="CPM", resolution=0.3),
}
