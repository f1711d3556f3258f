"""The paper's worked example with its intermediate values, and what every flow must satisfy."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations

import pytest

from infoflow import Hierarchy, InputError
from infoflow.reference import algorithm2, algorithm3
from infoflow.reference.algorithm3 import SOURCE
from infoflow.reference.push_relabel import max_preflow
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.objects.tuples import rows_of
from tests.support import PAPER_EXAMPLE, small_graph, strengths


def solve(rows, nodes=()):
    return strengths(Hierarchy(algorithm2.paper_snapshot(collect(rows_of(rows), nodes))))


def sink_sides(vertices, sink):
    subsets = (s for k in range(len(vertices) + 1) for s in combinations(vertices, k))
    return [frozenset([*subset, sink]) for subset in subsets]


def cut_value(capacity, side):
    return sum(c for (tail, head), c in capacity.items() if tail not in side and head in side)


def smallest_cut(capacity, vertices, sink):
    return min(sink_sides(vertices, sink), key=lambda side: (cut_value(capacity, side), len(side)))


def assert_preflow(flow, capacity):
    excess = Counter()
    for (tail, head), amount in flow.items():
        assert 0 <= amount <= capacity[tail, head]
        excess[tail] -= amount
        excess[head] += amount
    assert all(amount >= 0 for v, amount in excess.items() if v != SOURCE)
    return excess


@pytest.fixture
def steps(monkeypatch):
    """Record each step of a run. The paper counts nodes from 1, and the code from 0."""
    found = []
    parametric_cuts, cut = algorithm3.parametric_cuts, algorithm3._cut

    def record_step(network):
        found.append({"mu": dict(network.mu), "bounds": network.bounds(), "flows": []})
        found[-1]["cuts"] = parametric_cuts(network)
        return found[-1]["cuts"]

    def record_flow(network, gamma, interval):
        preflow, side = cut(network, gamma, interval)
        found[-1]["flows"].append((gamma, interval, preflow, side))
        return preflow, side

    monkeypatch.setattr(algorithm2, "parametric_cuts", record_step)
    monkeypatch.setattr(algorithm3, "_cut", record_flow)
    return found


def test_the_example_has_two_clusters():
    assert solve(PAPER_EXAMPLE) == {frozenset({1, 2, 3}): 2, frozenset({1, 3}): 5}


def test_the_second_node_has_the_breakpoint_1(steps):
    solve(PAPER_EXAMPLE)
    assert steps[0]["mu"] == {}
    assert steps[0]["bounds"] == (1, 1)
    assert steps[0]["cuts"] == ({0, 1}, [(1, {1})])


def test_the_third_node_tries_three_and_a_half_then_finds_2_and_5(steps):
    solve(PAPER_EXAMPLE)
    step = steps[1]
    assert step["mu"] == {0: 1}
    assert step["bounds"] == (1, 6)
    tried = [(gamma, side) for gamma, _, _, side in step["flows"][1:]]
    assert tried == [(1, {0, 1, 2}), (Fraction(7, 2), {0, 2}), (2, {0, 2}), (5, {2})]
    assert step["cuts"] == ({0, 1, 2}, [(2, {0, 2}), (5, {2})])


def test_each_half_of_the_example_is_contracted_and_gets_the_preflow_of_its_lower_end(steps):
    solve(PAPER_EXAMPLE)
    _, (_, _, at_one, _), (_, whole, at_middle, _), lower, upper = steps[1]["flows"]
    assert {arc: f for arc, f in at_one.items() if f} == {(SOURCE, 0): 1, (0, 2): 1}
    assert whole == ({0, 1, 2}, {2}, at_one)
    assert lower[1] == ({0, 1, 2}, {0, 2}, at_one)
    assert upper[1] == ({0, 2}, {2}, at_middle)
    assert {v for arc in lower[2] for v in arc} == {SOURCE, 1, 2}
    assert {v for arc in upper[2] for v in arc} == {SOURCE, 0, 2}


def test_the_first_minimiser_need_not_hold_every_node(steps):
    assert solve([(1, 2, 5), (2, 3, 1)]) == {frozenset({1, 2, 3}): 1, frozenset({1, 2}): 5}
    assert steps[1]["cuts"] == ({1, 2}, [(1, {2})])


@pytest.mark.parametrize("seed", range(40))
def test_push_relabel_finds_the_smallest_minimum_cut_from_any_start(seed):
    rng = random.Random(seed)
    arcs = [pair[:: rng.choice([1, -1])] for pair in combinations(range(6), 2)]
    arcs += [(SOURCE, v) for v in range(6)] + [(v, 6) for v in range(6)]
    capacity = {arc: Fraction(rng.randint(0, 6), 2) for arc in arcs if rng.random() < 0.6}
    halved = {arc: c / rng.choice([1, 2]) for arc, c in capacity.items()}
    for start in ({}, max_preflow(halved, SOURCE, 6, {})[0]):
        flow, side = max_preflow(capacity, SOURCE, 6, start)
        assert side == smallest_cut(capacity, range(6), 6)
        assert assert_preflow(flow, capacity)[6] == cut_value(capacity, side)


def test_push_relabel_keeps_the_flow_it_is_given():
    capacity = dict.fromkeys([(SOURCE, 0), (0, 1), (1, 2), (0, 2)], Fraction(1))
    detour = {**capacity, (0, 2): Fraction(0)}
    assert max_preflow(capacity, SOURCE, 2, detour)[0] == detour
    assert max_preflow(capacity, SOURCE, 2, {})[0] != detour


def test_every_carried_flow_is_a_preflow_and_ends_at_a_minimum_cut(monkeypatch):
    carried = []

    def checked(capacity, source, sink, start):
        assert_preflow(start, capacity)
        carried.append(any(amount for (tail, _), amount in start.items() if tail != source))
        flow, side = max_preflow(capacity, source, sink, start)
        assert assert_preflow(flow, capacity)[sink] == cut_value(capacity, side)
        return flow, side

    monkeypatch.setattr(algorithm3, "max_preflow", checked)
    for seed in range(40):
        solve(small_graph(seed, most=16))
    assert sum(carried) > len(carried) / 4


@pytest.mark.parametrize("seed", range(25))
def test_the_cuts_are_the_smallest_minimum_cuts_at_and_around_each_breakpoint(seed, monkeypatch):
    def checked(network):
        cuts = algorithm3.parametric_cuts(network)
        earlier = frozenset(range(network.sink))
        points = [*network.bounds(), *(gamma for gamma, _ in cuts.breakpoints)]
        for gamma in {point - step for point in points for step in (0, Fraction(1, 1000))}:
            sides = [cuts.first, *(side for at, side in cuts.breakpoints if at <= gamma)]
            capacity = network.capacities(gamma, earlier)
            assert sides[-1] == smallest_cut(capacity, earlier, network.sink)
        return cuts

    monkeypatch.setattr(algorithm2, "parametric_cuts", checked)
    assert solve(small_graph(seed, most=6))


def test_graphs_without_edges():
    assert solve([]) == solve([], "a") == {}
    assert solve([], "abc") == {frozenset("abc"): 0}


def test_a_large_graph_is_refused_before_any_flow(steps):
    with pytest.raises(InputError, match=r"2,001 nodes and 2,000 edges.*default method"):
        solve([(v, v + 1, 1) for v in range(2000)])
    assert not steps
