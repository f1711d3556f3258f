"""Algorithm 2: on a graph, each step of Algorithm 1 is a parametric minimum cut.

Edges point from the lower node to the higher, and g(B) is the weight that enters B. Step j
minimises g(B) − x(B without j) over the B in 0..j that hold j, where x(v) = g({v}) − max(γ, μ(v)).
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from infoflow.engine.base.errors import InputError
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.reference.algorithm3 import SOURCE, Cuts, parametric_cuts
from infoflow.reference.push_relabel import ZERO, Arcs
from infoflow.submodular.sequence import Block, PrincipalSequence, to_snapshot

WORK_LIMIT = 500_000
"""The most nodes × (nodes + edges): each node costs a few max-flows on the graph so far."""


def paper_snapshot(graph: Graph) -> Snapshot:
    """Return the hierarchy by the paper's algorithms, or refuse a graph too large for them."""
    nodes, edges = len(graph.names), len(graph.u)
    if nodes * (nodes + edges) > WORK_LIMIT:
        raise InputError(
            f"{nodes:,} nodes and {edges:,} edges are too many for the paper's method, which takes "
            f"nodes * (nodes + edges) up to {WORK_LIMIT:,}; the default method gives the same "
            "hierarchy much faster"
        )
    return to_snapshot(_sequence(nodes, _departures(graph), graph.unit), graph)


class CutNetwork:
    """The paper's D_j(γ), in the graph's unit. It starts at j = 0 and grows a node at a time."""

    def __init__(self) -> None:
        self.sink = 0
        self.neighbours: list[dict[int, Fraction]] = [{}]
        self.incut = [ZERO]
        self.mu: dict[int, Fraction] = {}  # absent means −∞

    def grow(self, edges: dict[int, Fraction]) -> None:
        """Add the next node as the sink, with its edges to earlier nodes."""
        self.sink += 1
        self.neighbours.append(dict(edges))
        self.incut.append(sum(edges.values(), ZERO))
        for v, weight in edges.items():
            self.neighbours[v][self.sink] = weight

    def clamped(self, v: int, gamma: Fraction) -> Fraction:
        """Return max(γ, μ(v))."""
        return max(gamma, self.mu.get(v, gamma))

    def capacities(self, gamma: Fraction, vertices: Block) -> Arcs:
        arcs: Arcs = {}
        for v in vertices:
            for w, weight in self.neighbours[v].items():
                arcs[(v, w) if v < w else (w, v)] = weight
            x = self.incut[v] - self.clamped(v, gamma)
            if x < 0:
                arcs[SOURCE, v] = -x
            else:
                arcs[v, self.sink] = arcs.get((v, self.sink), ZERO) + x
        return arcs

    def bounds(self) -> tuple[Fraction, Fraction]:
        """Below γ⁻, each node has a fixed x or is held by its edge to the sink.

        From γ⁺ on, no node has edges enough to pay for its place.
        """
        earlier, to_sink = range(self.sink), self.neighbours[self.sink]
        low = min(self.clamped(v, to_sink.get(v, ZERO)) for v in earlier)
        return low, max(sum(self.neighbours[v].values(), ZERO) for v in earlier)

    def crossing(self, outer: Block, inner: Block) -> Fraction:
        """Solve Σ max(γ, μ(v)) = the weight that the nodes v between the two sets add to `inner`.

        The sum is the largest of the lines "the k lowest μ replaced by γ", so it meets the weight
        where the first of them does.
        """
        free = outer - inner
        added = sum(
            weight
            for v in free
            for w, weight in self.neighbours[v].items()
            if w in inner or (w in free and w < v)
        )
        bounds = sorted(self.mu[v] for v in free if v in self.mu)
        rest, slope = added - sum(bounds, ZERO), len(free) - len(bounds)
        roots = [rest / slope] if slope else []
        for k, bound in enumerate(bounds, slope + 1):
            rest += bound
            roots.append(rest / k)
        return min(roots)


def _departures(graph: Graph) -> Iterator[tuple[Fraction, int, int]]:
    """Run Algorithm 1's loop. Yield (γ, v, j) where v leaves the B* of step j at γ."""
    earlier: list[dict[int, Fraction]] = [{} for _ in graph.names]
    for u, v, weight in zip(graph.u.tolist(), graph.v.tolist(), graph.weight.tolist(), strict=True):
        earlier[max(u, v)][min(u, v)] = Fraction(weight)
    network = CutNetwork()
    for edges in earlier[1:]:
        network.grow(edges)
        for gamma, v in _leavers(parametric_cuts(network)):
            network.mu[v] = network.clamped(v, gamma)
            yield gamma, v, network.sink


def _leavers(cuts: Cuts) -> Iterator[tuple[Fraction, int]]:
    before = cuts.first
    for gamma, after in cuts.breakpoints:
        yield from ((gamma, v) for v in before - after)
        before = after


def _sequence(
    nodes: int, departures: Iterator[tuple[Fraction, int, int]], unit: Fraction
) -> PrincipalSequence:
    """Each B*(γ) fuses the blocks that it meets: so v and j share a block until v departs."""
    pairs: defaultdict[Fraction, list[tuple[int, int]]] = defaultdict(list)
    for gamma, v, j in departures:
        pairs[gamma].append((v, j))
    block = {v: frozenset([v]) for v in range(nodes)}
    sequence: PrincipalSequence = []
    for gamma in sorted(pairs, reverse=True):
        if any(j not in block[v] for v, j in pairs[gamma]):
            sequence.append((gamma * unit, frozenset(block.values())))
        for v, j in pairs[gamma]:
            if j not in block[v]:
                fused = block[v] | block[j]
                block.update(dict.fromkeys(fused, fused))
    return sequence[::-1]
