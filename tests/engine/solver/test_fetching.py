"""Fetching ahead, which only large runs do, reads within bounds and changes nothing."""

import numpy as np

from infoflow.engine.base.jit import interpreter
from infoflow.engine.flow import network
from infoflow.engine.solver import cold, hints, parallel, quotient


def test_large_runs_take_the_same_steps(monkeypatch):
    rng = np.random.default_rng(0)
    u, v = np.unique(np.sort((80 * rng.random((500, 2)) ** 2).astype(np.int32)), axis=0).T
    edges = u[u != v], v[u != v], rng.integers(1, 4, (u != v).sum())
    for entry in (cold._fill, parallel._run):
        monkeypatch.setattr(entry, "_run", entry._interpret)  # which checks every index

    def solved():
        interpreter._twin.cache_clear()  # a twin holds a copy of the constants
        links, _, scanned = cold.solve_edges(80, *edges)
        interpreter._twin.cache_clear()
        return links.tolist(), scanned

    expected = solved()
    for module in (network, hints, quotient):
        monkeypatch.setattr(module, "LARGE", 0)
    assert solved() == expected
