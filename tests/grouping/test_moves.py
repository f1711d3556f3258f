"""Moves and merges, against modularity computed from its definition."""

import numpy as np
import pytest

from benchmarks.lfr import lfr
from infoflow.engine.base.arrays import NONE
from infoflow.grouping.moves import merge, move
from infoflow.grouping.ties import ties_of
from tests.grouping.test_groups import clique, graph_of

pytestmark = pytest.mark.quick


def arcs_of(ties):
    return ties.start, ties.other, ties.weight[ties.edge], ties.volume


def modularity(ties, group, rate):
    inside = ties.weight[group[ties.graph.u] == group[ties.graph.v]].sum()
    return inside - rate / 2 * (np.bincount(group, ties.volume) ** 2).sum()


@pytest.mark.parametrize("seed", range(5))
def test_moves_gain_and_merges_leave_no_pair_worth_joining(seed):
    ties = ties_of(lfr(100, (3, 12), (10, 30), 0.3, seed)[0])
    group, rate = np.random.default_rng(seed).integers(20, 80, 100), 1 / ties.volume.sum()
    for change in move, merge:
        before, numbers = modularity(ties, group, rate), set(group)
        assert change(*arcs_of(ties), group, rate, 1e-9)
        assert modularity(ties, group, rate) > before
        assert set(group) <= numbers
    most = modularity(ties, group, rate) + 1e-6
    assert all(
        modularity(ties, np.where(group == a, b, group), rate) <= most
        for a in set(group)
        for b in set(group)
    )


@pytest.mark.parametrize("change", [move, merge])
def test_a_margin_holds_nodes_back_and_the_ungrouped_stay_out(change):
    ties = ties_of(graph_of(clique("abc") + clique("xy")))
    group = np.array([0, 1, 2, NONE, NONE])
    assert not change(*arcs_of(ties), group, 0.01, 0.6)
    assert change(*arcs_of(ties), group, 0.01, 0.1)
    assert group[0] == group[1] == group[2] != group[3] == group[4] == NONE
