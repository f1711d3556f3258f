"""Long seeded runs of insertions and deletions in real graphs, against a cold solve."""

import numpy as np
import pytest

from infoflow import Update
from infoflow.engine.solver.cold import solve_graph
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.reader import read_rows
from tests.engine.checks import graph_of, tuned
from tests.engine.invariants import check_state
from tests.support import shared

SMALL = "email-eu-core", "polblogs", "cora", "power-grid"
LARGE = "ego-facebook", "email-enron", "soc-epinions", "facebook-wosn", "loc-gowalla", "com-dblp"
WEIGHTS = {
    "unit": lambda rng, count: np.ones(count, int),
    "whole": lambda rng, count: rng.integers(1, 1001, count),
    "decimal": lambda rng, count: rng.integers(1, 10**9, count) / 10**6,
}


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(
    "name", [*SMALL, *(pytest.param(name, marks=pytest.mark.large) for name in LARGE)]
)
def test_churn_equals_a_cold_solve_at_many_points(name, weights):
    graph, rng = collect(read_rows(shared(f"data/{name}.txt.gz"))), np.random.default_rng(0)
    # A tenth of the edges come and go, so that each does so many times in a small graph.
    restless = rng.permutation(len(graph.u))[: len(graph.u) // 10]
    engine, draw = tuned(), WEIGHTS[weights]
    engine.apply(
        zip(*(c.tolist() for c in (graph.u, graph.v, draw(rng, len(graph.u)))), strict=True)
    )
    meta = graph_of(engine).meta
    meta["may_solve_cold"], meta["cold_solves"] = False, 0
    for point in range(24 if name in SMALL else 9):
        size = (1, 10, 300)[point % 3]
        for edges in rng.choice(restless, (300 // size, size)):
            columns = graph.u[edges], graph.v[edges], draw(rng, size) * rng.integers(2, size=size)
            engine.apply(
                Update(*row, "set") for row in zip(*map(np.ndarray.tolist, columns), strict=True)
            )
        live = graph_of(engine).snapshot()
        cold = solve_graph(live.graph, threads=1)
        assert (cold.parent, cold.levels) == (live.parent, live.levels), point
        assert (cold.home == live.home).all(), point
    assert meta["cold_solves"] == 0
    if name in SMALL and weights == "unit":
        check_state(graph_of(engine))
