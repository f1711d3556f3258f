"""Seeded graphs with unit weights, and the data sets."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from benchmarks.common import MILLION, Settings
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.reader import read_rows

_GROUP = 100


def simple(nodes: int, u: Array, v: Array) -> Graph:
    u, v = u[u != v], v[u != v]
    merged = Graph.from_rows(range(nodes), u, v, np.ones(len(u), np.int64), Fraction(1))
    return Graph(merged.names, merged.u, merged.v, np.ones(len(merged.u), np.int64), merged.unit)


def random_graph(edges: int) -> Graph:
    """Uniformly random pairs, ten edges a node."""
    nodes = edges // 10
    u, v = np.random.default_rng(1).integers(nodes, size=(2, edges))
    return simple(nodes, u, v)


def power_law(edges: int) -> Graph:
    """Ten edges a node. Expected degrees follow a power law of exponent 2.5 (Chung and Lu)."""
    nodes, rng = edges // 10, np.random.default_rng(1)
    u, v = rng.permutation(nodes)[(nodes * rng.random((2, edges)) ** 3).astype(np.int64)]
    return simple(nodes, u, v)


def planted_partition(edges: int, inside: float = 0.8) -> Graph:
    """Groups of 100 nodes and ten edges a node. A share `inside` is drawn within the groups."""
    nodes, rng = edges // 10, np.random.default_rng(1)
    within = round(edges * inside)
    pairs = np.transpose(np.triu_indices(_GROUP, 1))
    drawn = rng.choice(nodes // _GROUP * len(pairs), within, replace=False)
    group, pair = np.divmod(drawn, len(pairs))
    anywhere = rng.integers(nodes, size=(edges - within, 2))
    u, v = np.concatenate([group[:, None] * _GROUP + pairs[pair], anywhere]).T
    return simple(nodes, u, v)


def grid(side: int) -> Graph:
    node = np.arange(side * side).reshape(side, side)
    return simple(node.size, np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:]))


def grid_of_about(edges: int) -> Graph:
    return grid(round((edges / 2) ** 0.5))


def named(settings: Settings, name: str) -> Graph:
    """Return a generated graph of the tables, or else the data set of that name."""
    if name in _GENERATED:
        return _GENERATED[name]()
    return collect(read_rows(settings.path(name)))


_GENERATED: dict[str, Callable[[], Graph]] = {
    "random": lambda: random_graph(MILLION),
    "planted partition": lambda: planted_partition(MILLION),
    "separate groups": lambda: planted_partition(MILLION, inside=1),
    "power law, 1 million": lambda: power_law(MILLION),
    "power law, 10 million": lambda: power_law(10 * MILLION),
    "grid": lambda: grid(300),
}
