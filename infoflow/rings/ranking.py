"""The best rings of a hierarchy. docs/rings.md describes the method."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.members import spell_among
from infoflow.engine.model.snapshot import Snapshot
from infoflow.engine.solver.cold import solve_graph
from infoflow.rings.climb import climb
from infoflow.rings.figures import EXCESS, strength_of
from infoflow.rings.network import Network, network_of
from infoflow.rings.ring import Ring
from infoflow.rings.seeds import LARGEST, Sets, seeds_of

_FLOOR = 4  # a larger `min_size` only filters, since a floor there would pad the smaller rings


def find_rings(tree: Snapshot, limit: int, min_size: int, threads: int | None = None) -> list[Ring]:
    """Return the rings, best first. No two share over half of the smaller one."""
    graph = tree.graph
    if not len(graph.u):
        return []
    network = network_of(graph)
    sets, ties, expected = climb(network, seeds_of(tree, threads), min(min_size, _FLOOR))
    size, scores = sets.stop - sets.start, np.zeros(len(ties))
    fit = (size >= min(min_size, LARGEST + 1)) & (ties > EXCESS * expected)
    scores[fit] = ties[fit] * np.log(ties[fit] / expected[fit]) / size[fit]
    rings: list[Ring] = []
    holders: dict[int, list[int]] = defaultdict(list)
    for nodes, i in _best_first(sets, scores, graph.names):
        shared = Counter(ring for node in nodes for ring in holders[node])
        if any(2 * count > min(len(nodes), rings[r].size) for r, count in shared.items()):
            continue
        if weights := _weigh(graph, network, np.array(nodes)):
            for node in nodes:
                holders[node].append(len(rings))
            members = frozenset(graph.names[node] for node in nodes)
            rings.append(Ring(members, scores.item(i), *weights, ties.item(i), expected.item(i)))
            if len(rings) == limit:
                break
    spell_among(graph.index, rings)
    return rings


def load_kernels() -> None:
    """Compile the kernels, or load them from the cache."""
    u, v = np.array([[0, 0, 1], [1, 2, 2]], np.int32)
    find_rings(solve_graph(Graph(range(3), u, v, np.ones(3, np.int64), Fraction(1))), 1, 3)


def _best_first(
    sets: Sets, scores: Array, names: Sequence[Hashable]
) -> Iterator[tuple[tuple[int, ...], int]]:
    """Equal scores go by the members' names, which unlike their numbers are the same anywhere."""
    order = np.argsort(-scores)[: np.count_nonzero(scores > 0)]
    for _, equal in groupby(order, scores.__getitem__):
        distinct = {
            tuple(sorted(sets.nodes[sets.start[i] : sets.stop[i]].tolist())): i for i in equal
        }
        yield from sorted(distinct.items(), key=lambda item: sorted(str(names[x]) for x in item[0]))


def _weigh(
    graph: Graph, network: Network, nodes: Array
) -> tuple[Fraction, Fraction, Fraction] | None:
    """Return the strength, inside and outside of ascending nodes; None for a tree or pieces."""
    first, count = network.first[nodes], network.first[nodes + 1] - network.first[nodes]
    arcs = np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())
    others, weight = network.other[arcs], graph.weight[network.edge[arcs]]
    u = np.repeat(np.arange(len(nodes)), count)
    v = np.searchsorted(nodes, others).clip(max=len(nodes) - 1)
    within = nodes[v] == others
    inner = within & (u < v)
    if inner.sum() < len(nodes):
        return None
    if not (strength := strength_of(len(nodes), u[inner], v[inner], weight[inner], graph.unit)):
        return None
    inside, outside = (int(weight[part].sum()) * graph.unit for part in (inner, ~within))
    return strength, inside, outside
