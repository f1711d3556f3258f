"""Algorithm 3: the minimum cuts of a network at every threshold, by parametric max-flow.

As γ rises, arcs from the source grow and arcs to the sink shrink, so the smallest sink side B*(γ)
only loses vertices. Between two thresholds, only the vertices that it loses are in question: the
rest are contracted into the source or the sink. docs/method.md lists the corrections made here.
"""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple, Protocol

from infoflow.reference.push_relabel import ZERO, Arcs, max_preflow
from infoflow.submodular.sequence import Block

SOURCE = -1


class Network(Protocol):
    """A network on SOURCE and 0..sink, whose capacities depend on γ."""

    @property
    def sink(self) -> int: ...

    def capacities(self, gamma: Fraction, vertices: Block) -> Arcs:
        """Return the arcs that touch these vertices."""

    def bounds(self) -> tuple[Fraction, Fraction]:
        """Return γ⁻, below which B* is constant, and γ⁺, from which it is the sink alone."""

    def crossing(self, outer: Block, inner: Block) -> Fraction:
        """Return the γ at which two nested sink sides cut the same capacity."""


class Cuts(NamedTuple):
    """B*(γ) is `first` below the first breakpoint, and each breakpoint's set from there on."""

    first: Block
    breakpoints: list[tuple[Fraction, Block]]


class _Interval(NamedTuple):
    """B* is `outer` at the lower end, where `preflow` was found, and `inner` at the upper end."""

    outer: Block
    inner: Block
    preflow: Arcs


def parametric_cuts(network: Network) -> Cuts:
    """Return B*(γ) for all γ. Only the first max-flow starts from nothing."""
    low, high = network.bounds()
    alone, everything = frozenset([network.sink]), frozenset(range(network.sink + 1))
    # γ⁻ can be a breakpoint itself, and B* need not be everything before it.
    preflow, first = _cut(network, low - 1, _Interval(everything, alone, {}))
    if low == high:
        return Cuts(first, [(low, alone)])
    preflow, side = _cut(network, low, _Interval(first, alone, preflow))
    breakpoints = [(low, side)] if side != first else []
    pending = [_Interval(side, alone, preflow)] if side != alone else []
    while pending:
        interval = pending.pop()
        gamma = network.crossing(interval.outer, interval.inner)
        preflow, side = _cut(network, gamma, interval)
        if side == interval.inner:
            breakpoints.append((gamma, side))
        else:
            # A preflow carries upwards only. The lower half goes on top, so breakpoints ascend.
            pending.append(_Interval(side, interval.inner, preflow))
            pending.append(_Interval(interval.outer, side, interval.preflow))
    return Cuts(first, breakpoints)


def _cut(network: Network, gamma: Fraction, interval: _Interval) -> tuple[Arcs, Block]:
    """Return a maximum preflow of the contracted network at γ, and B*(γ)."""
    free = interval.outer - interval.inner
    capacity = _contract(network.capacities(gamma, free), interval, network.sink)
    carried = _contract(interval.preflow, interval, network.sink)
    start = _fit(carried, capacity, free, network.sink)
    preflow, side = max_preflow(capacity, SOURCE, network.sink, start)
    return preflow, side | interval.inner


def _contract(arcs: Arcs, interval: _Interval, sink: int) -> Arcs:
    """Merge `inner` into the sink, and all outside `outer` into the source.

    Arcs into the source or out of the sink cross no cut, and one between the two crosses all.
    """
    merged: Arcs = {}
    for (tail, head), amount in arcs.items():
        if amount and tail not in interval.inner and head in interval.outer:
            arc = (
                tail if tail in interval.outer else SOURCE,
                sink if head in interval.inner else head,
            )
            if arc != (SOURCE, sink):
                merged[arc] = merged[arc] + amount if arc in merged else amount
    return merged


def _fit(carried: Arcs, capacity: Arcs, free: Block, sink: int) -> Arcs:
    """Make a preflow of the flow carried from a lower γ, widening `capacity` where it must.

    Source arcs are filled and sink arcs cut back. A vertex that was fed from what is now the sink
    can be left short. Both its terminal arcs then grow by the shortfall, which adds the same to
    every cut.
    """
    flow = {
        arc: limit if arc[0] == SOURCE else min(limit, carried[arc])
        for arc, limit in capacity.items()
        if arc[0] == SOURCE or arc in carried
    }
    excess: defaultdict[int, Fraction] = defaultdict(Fraction)
    for (tail, head), amount in flow.items():
        excess[tail] -= amount
        excess[head] += amount
    for v in free:
        if excess[v] < 0:
            flow[SOURCE, v] = capacity[SOURCE, v] = capacity.get((SOURCE, v), ZERO) - excess[v]
            capacity[v, sink] = capacity.get((v, sink), ZERO) - excess[v]
    return flow
