"""Rings planted in a given graph or stream."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from benchmarks.common import Event
from benchmarks.graphs import simple
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph

RINGS, DENSITY = 12, 0.8
HOUR = 3600
T = TypeVar("T")


class Forming(NamedTuple):
    """A ring in a stream."""

    members: set[str]
    times: Array  # of its inner edges, ascending

    def is_watched(self, now: int) -> bool:
        """One that is not listed within a quarter of an hour of its last edge is missed."""
        return bool(self.times[0] <= now <= self.times[-1] + HOUR // 4)


def plant(
    graph: Graph, outside: int | None, seed: int, kind: str = "plain"
) -> tuple[Graph, list[set[int]]]:
    """Add rings of 8 to 20 new nodes, with a mean of `outside` ties each to random old ones.

    With None, the rings are of old nodes. A "weighted" graph keeps its weights, and new edges draw
    theirs from those. A "two-sided" one has each node once as a source and once as a target, and
    its rings have 6 to 12 nodes on each side.
    """
    rng, two_sided = np.random.default_rng(seed), kind == "two-sided"
    old = len(graph.names)
    nodes = old * (1 + two_sided)
    pairs = [np.column_stack([graph.u, graph.v + old * two_sided])]
    pools = [rng.permutation(np.unique(ends)) for ends in pairs[0].T]
    if not two_sided:
        pools = [rng.permutation(old)] * 2
    rings, taken = [], 0
    for _ in range(RINGS):
        sides = []
        sizes = rng.integers(6, 13, 2) if two_sided else rng.integers(8, 21, 1)
        for side, size in enumerate(sizes.tolist()):
            if outside is None:
                sides.append(pools[side][taken : taken + size])
                taken += size
            else:
                sides.append(np.arange(nodes, nodes + size))
                nodes += size
                ends = np.repeat(sides[-1], rng.poisson(outside, size))
                pairs.append(np.column_stack([ends, rng.choice(pools[1 - side], len(ends))]))
        inner = np.array([(a, b) for a in sides[0] for b in sides[-1] if two_sided or a < b])
        pairs.append(inner[rng.random(len(inner)) < DENSITY])
        rings.append(set(np.concatenate(sides).tolist()))
    u, v = np.concatenate(pairs).T
    if kind != "weighted":
        return simple(nodes, u, v), rings
    weight = np.append(graph.weight, rng.choice(graph.weight, len(u) - len(graph.u)))
    return Graph.from_rows(range(nodes), u, v, weight, Fraction(1)), rings


def plant_in_stream(
    events: list[Event], outsides: Sequence[int | None], span: range, window: int
) -> tuple[list[Event], list[Forming]]:
    """Add a ring as `plant` does for each of `outsides`, evenly over the span of time.

    Its edges, and those to the outside, come once each at random times within an hour. Old nodes
    are those that are in the window when it begins.
    """
    rng, added, rings = np.random.default_rng(1), [], []
    for i, outside in enumerate(outsides):
        start, size = span[len(span) * i // len(outsides)], int(rng.integers(8, 21))
        old = sorted({x for u, v, _, t in events if start - window < t <= start for x in (u, v)})
        members = [f"ring{i}-{at}" for at in range(size)]
        if outside is None:
            members = rng.choice(old, size, replace=False).tolist()
        inner = [pair for pair in combinations(members, 2) if rng.random() < DENSITY]
        ends = np.repeat(members, rng.poisson(outside or 0, size)).tolist()
        pairs = inner + list(zip(ends, rng.choice(old, len(ends)).tolist(), strict=True))
        times = start + rng.integers(HOUR, size=len(pairs))
        added += [(u, v, 1, t) for (u, v), t in zip(pairs, times.tolist(), strict=True)]
        rings.append(Forming(set(members), np.sort(times[: len(inner)])))
    return sorted(events + added, key=lambda event: event[3]), rings


def recovered(planted: list[set[T]], listed: list[set[T]]) -> int:
    """Count the rings that a listed set matches with a Jaccard index of 0.7 or more."""
    return sum(any(len(r & s) >= 0.7 * len(r | s) for s in listed) for r in planted)
