"""Seeded graphs with planted groups, after Lancichinetti, Fortunato and Radicchi (LFR).

NetworkX's generator can loop for ever, and overshoots the mixing that it is asked for.
"""

import numpy as np

from benchmarks.graphs import simple
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph


def lfr(
    nodes: int, degrees: tuple[int, int], sizes: tuple[int, int], mixing: float, seed: int
) -> tuple[Graph, Array]:
    """Return a graph and each node's group. A share `mixing` of a node's edges leave its group.

    Degrees and group sizes follow power laws between their bounds, with exponents 2 and 1.
    """
    rng = np.random.default_rng(seed)
    degree = np.rint(1 / rng.uniform(1 / degrees[1], 1 / degrees[0], nodes)).astype(int)
    inner = (degree * (1 - mixing) + rng.random(nodes)).astype(int)
    drawn = np.exp(rng.uniform(np.log(sizes[0]), np.log(sizes[1]), nodes)).astype(int)
    seats = np.repeat(np.arange(nodes), drawn)[:nodes]
    size = np.bincount(seats)
    # The nodes of highest degree take the first seats, which lean towards the large groups.
    group = np.empty(nodes, int)
    group[np.argsort(-inner)] = seats[np.argsort(-size[seats] * rng.uniform(0.3, 1, nodes))]
    inner = np.minimum(inner, size[group] - 1)
    outer = (inner * mixing / (1 - mixing) + rng.random(nodes)).astype(int)
    pairs = _wire(inner, group, True, rng) + _wire(outer, group, False, rng)
    u, v = np.array(pairs).T
    return simple(nodes, u, v), group


def _wire(
    degree: Array, group: Array, inside: bool, rng: np.random.Generator
) -> list[tuple[int, int]]:
    """Pair the ends at random, and deal again those that gave a loop, a repeat or a wrong group."""
    pairs: set[tuple[int, int]] = set()
    ends = np.repeat(np.arange(len(degree)), degree)
    for _ in range(30):
        ends = rng.permutation(ends)
        if inside:
            ends = ends[np.argsort(group[ends], kind="stable")]
        left = ends[len(ends) // 2 * 2 :].tolist()
        for a, b in zip(ends[::2].tolist(), ends[1::2].tolist(), strict=False):
            pair = min(a, b), max(a, b)
            if a == b or pair in pairs or (group[a] == group[b]) != inside:
                left += pair
            else:
                pairs.add(pair)
        ends = np.array(left, int)
    return sorted(pairs)
