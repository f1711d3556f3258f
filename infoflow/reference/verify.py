"""Checking a hierarchy against its graph, without solving the graph.

A tree of clusters is the right one exactly when every child is stronger than its parent and every
quotient is an atom: with k parts joined by weight W, the cluster's strength is W / (k - 1), and no
subset of the parts is denser. A part is a direct member or a whole child cluster.
"""

import math
import sys
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.reference.claim import Claim, Listed
from infoflow.reference.density import Density, Neighbours

Weights: TypeAlias = Mapping[tuple[Hashable, Hashable], int]
"""Each edge once, with its positive weight in the claim's unit."""

MAX_EDGES = 100_000
"""The most edges in one flow test. Several tests count as the root of their summed squares."""


class _Wrong(Exception):
    pass


@dataclass
class _Quotient:
    """Nodes are numbered depth first, so a part is a range, and is known by its first number."""

    cluster: Listed
    start: int
    starts: list[int] = field(default_factory=list)  # of the members, then of the children
    edges: list[tuple[int, int, int]] = field(default_factory=list)  # two nodes and a weight

    def wrong(self, why: str) -> _Wrong:
        return _wrong(self.cluster, why)


def find_fault(weights: Weights, claim: Claim, nodes: Iterable[Hashable] = ()) -> str | None:
    """Say what is wrong with the claim, or return None. `nodes` may declare edgeless nodes."""
    known = dict.fromkeys(chain(nodes, chain.from_iterable(weights)))
    try:
        children = _link(claim.clusters)
        order = _depth_first(claim.clusters, children)
        _check_members(order, known)
        for cluster in reversed(order):  # children first, so that their faults are their own
            _check_cluster(cluster, children[cluster.id])
        quotients = _quotients(order, weights)
        for quotient in quotients:
            _check_strength(quotient, claim.unit)
        _check_atoms(quotients, children)
        _check_totals(claim, len(known), len(weights))
    except _Wrong as fault:
        return str(fault)
    return None


def _wrong(cluster: Listed, why: str) -> _Wrong:
    return _Wrong(f"cluster {cluster.id}: {why}")


def _link(clusters: list[Listed]) -> dict[int | None, list[Listed]]:
    """Return the children of each id. The root is the child of None."""
    children: dict[int | None, list[Listed]] = {None: []}
    for cluster in clusters:
        if cluster.id in children:
            raise _wrong(cluster, "its id is used twice")
        children[cluster.id] = []
    for cluster in clusters:
        if cluster.parent not in children:
            raise _wrong(cluster, f"its parent {cluster.parent} is not listed")
        children[cluster.parent].append(cluster)
    if len(children[None]) > 1:
        raise _wrong(children[None][1], f"it is a second root, beside {children[None][0].id}")
    return children


def _depth_first(clusters: list[Listed], children: dict[int | None, list[Listed]]) -> list[Listed]:
    order, pending = [], list(children[None])
    while pending:
        order.append(pending.pop())
        pending += reversed(children[order[-1].id])
    reached = {cluster.id for cluster in order}
    for cluster in clusters:
        if cluster.id not in reached:
            raise _wrong(cluster, "its ancestors form a cycle")
    return order


def _check_members(clusters: list[Listed], known: Mapping[Hashable, None]) -> None:
    home: dict[Hashable, int] = {}
    for cluster in clusters:
        for node in cluster.members:
            if node not in known:
                raise _wrong(cluster, f"its member {show(node)} is not a node of the graph")
            if node in home:
                raise _wrong(cluster, f"{show(node)} is already a member of cluster {home[node]}")
            home[node] = cluster.id
    if len(known) > max(1, len(home)):
        why = f"node {show(next(node for node in known if node not in home))} is in no cluster"
        raise _wrong(clusters[0], f"it is the root, but {why}") if clusters else _Wrong(why)


def _check_cluster(cluster: Listed, children: list[Listed]) -> None:
    """Check what needs no edges."""
    if len(cluster.members) + len(children) < 2:
        raise _wrong(cluster, "it has fewer than two members and children")
    size = len(cluster.members) + sum(child.size for child in children)
    if cluster.size != size:
        raise _wrong(cluster, f"its size is {cluster.size}, but its parts add up to {size}")
    largest = Fraction(sys.float_info.max)
    if cluster.strength != float(max(-largest, min(cluster.exact, largest))):
        raise _wrong(cluster, f"its strength {cluster.strength} is not its exact {cluster.exact}")
    for child in children:
        if child.exact <= cluster.exact:
            raise _wrong(
                child, f"at {child.exact} it is not stronger than its parent, at {cluster.exact}"
            )


def _quotients(order: list[Listed], weights: Weights) -> list[_Quotient]:
    """Give each edge to the smallest cluster that holds both its ends."""
    number = {node: i for i, node in enumerate(chain.from_iterable(c.members for c in order))}
    earlier: list[list[tuple[int, int]]] = [[] for _ in number]
    for (u, v), weight in weights.items():
        a, b = sorted((number[u], number[v]))
        earlier[b].append((a, weight))
    quotients: list[_Quotient] = []
    path: list[_Quotient] = []  # from the root down to the current cluster
    start = 0
    for cluster in order:
        while path and path[-1].cluster.id != cluster.parent:
            path.pop()
        if path:
            path[-1].starts.append(start)
        members = range(start, start + len(cluster.members))
        path.append(_Quotient(cluster, start, list(members)))
        quotients.append(path[-1])
        for b in members:
            for a, weight in earlier[b]:
                path[bisect_right(path, a, key=lambda q: q.start) - 1].edges.append((a, b, weight))
        start = members.stop
    return quotients


def _check_strength(quotient: _Quotient, unit: Fraction) -> None:
    weight, parts = unit * sum(edge[2] for edge in quotient.edges), len(quotient.starts)
    if quotient.cluster.exact != weight / (parts - 1):
        raise quotient.wrong(
            f"its strength is given as {quotient.cluster.exact}, but its {parts} parts are joined "
            f"by a weight of {weight}, which makes {weight / (parts - 1)}"
        )


def _density_test(quotient: _Quotient) -> Density:
    """Weights are multiplied by k - 1, so that the strength is the whole number W."""
    starts = quotient.starts
    graph: Neighbours = {part: {} for part in range(len(starts))}
    for a, b, weight in quotient.edges:
        u, v = bisect_right(starts, a) - 1, bisect_right(starts, b) - 1
        graph[u][v] = graph[v][u] = graph[u].get(v, 0) + weight * (len(starts) - 1)
    return Density(graph, sum(edge[2] for edge in quotient.edges))


def _check_atoms(quotients: list[_Quotient], children: dict[int | None, list[Listed]]) -> None:
    tests = [(q, _density_test(q)) for q in quotients if len(q.starts) > 2]
    sizes = [test.edges_left() for _, test in tests]
    if (work := math.hypot(*sizes)) > MAX_EDGES:
        raise InputError(
            f"too large to verify: its flow tests amount to one of {work:,.0f} edges, over the "
            f"limit of {MAX_EDGES:,}; `infoflow replay FILE --check`, with a large --batch, is "
            "faster, and compares the live engine with a cold solve"
        )
    for quotient, test in tests:
        if dense := test.find_dense_set():
            names = _name_parts(quotient.cluster, children[quotient.cluster.id], dense)
            raise quotient.wrong(
                f"it is not an atom: {len(dense)} of its {len(quotient.starts)} parts ({names}) "
                f"are denser than its strength {quotient.cluster.exact}, so they hold a stronger "
                "cluster that is not listed"
            )


def _name_parts(cluster: Listed, children: list[Listed], parts: list[int]) -> str:
    names = [*map(show, cluster.members), *(f"cluster {child.id}" for child in children)]
    return ", ".join(names[part] for part in sorted(parts)[:5]) + ", ..." * (len(parts) > 5)


def _check_totals(claim: Claim, nodes: int, edges: int) -> None:
    for name, given, counted in ("nodes", claim.nodes, nodes), ("edges", claim.edges, edges):
        if given != counted:
            raise _Wrong(f"{name} is given as {given}, but the graph has {counted}")
    listed = set(claim.critical_values)
    for cluster in claim.clusters:
        if cluster.exact not in listed:
            raise _wrong(cluster, f"its strength {cluster.exact} is not among the critical values")
    if extra := listed - {cluster.exact for cluster in claim.clusters}:
        raise _Wrong(f"the critical value {min(extra)} is the strength of no cluster")
    if claim.critical_values != sorted(listed):
        raise _Wrong("the critical values are not distinct and ascending")
