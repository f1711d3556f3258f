"""Each flow solver alone, against networkx's maximum flow."""

import random

import networkx as nx
import numpy as np
import pytest

from infoflow.engine.base.jit.interpreter import interpret
from infoflow.engine.flow.dinic import UNSEEN, empty_pivot
from infoflow.engine.flow.network import new_network
from infoflow.engine.flow.push_relabel import drain

pytestmark = pytest.mark.quick


def network(seed, sources):
    """Return random shares on random edges, with excess at the first vertices.

    The last vertex has no arc, like the pivot in every network of the solver.
    """
    rng = random.Random(seed)
    k, most = rng.randint(3, 25), rng.choice([1, 4, 2**40])
    pairs = [rng.sample(range(k - 1), 2) for _ in range(rng.randint(1, 4 * k))]
    ends = sorted((pair[side], e, side) for e, pair in enumerate(pairs) for side in (0, 1))
    place = {(e, side): arc for arc, (_, e, side) in enumerate(ends)}
    shares = [rng.sample([rng.randint(0, most), rng.randint(1, most)], 2) for _ in pairs]
    net = new_network(k, len(pairs))
    for arc, (_, e, side) in enumerate(ends):
        net.arcs[arc] = pairs[e][1 - side], place[e, 1 - side], shares[e][side]
    net.first[: k + 1] = np.searchsorted([v for v, *_ in ends], range(k + 1))
    net.excess[:] = [rng.randint(0, 3 * most) * (1 if v < sources else -1) for v in range(k)]
    net.excess[-1], net.carry[:], net.label[:] = 0, 0, UNSEEN
    return net, k


def held(net, k):
    return [int(net.arcs["share"][net.first[v] : net.first[v + 1]].sum()) for v in range(k)]


def maximum_flow(net, k):
    graph = nx.DiGraph([("source", "sink", {"capacity": 0})])
    for v, excess in enumerate(net.excess.tolist()):
        graph.add_edge(*(("source", v) if excess > 0 else (v, "sink")), capacity=abs(excess))
        for u, _, share in net.arcs[net.first[v] : net.first[v + 1]].tolist():
            graph.add_edge(v, u, capacity=share + graph.get_edge_data(v, u, {}).get("capacity", 0))
    return nx.maximum_flow_value(graph, "source", "sink")


SOLVERS = {
    "dinic": (1, lambda net, k: interpret(empty_pivot, (net, 0, False))),
    "push-relabel": (12, lambda net, k: interpret(drain, (net, k, True))),
    "push-relabel, mirrored": (1, lambda net, k: interpret(drain, (net, k, True))),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_moves_a_maximum_flow(name):
    sources, solve = SOLVERS[name]
    stuck = 0
    for seed in range(150):
        net, k = network(seed, sources)
        expected, supply = maximum_flow(net, k), net.excess.clip(0).sum()
        limits = held(net, k) - net.excess
        weights = net.arcs["share"] + net.arcs["share"][net.arcs["twin"]]
        solve(net, k)
        assert supply - net.excess.clip(0).sum() == expected, seed
        assert (held(net, k) - net.excess == limits).all()
        assert (net.arcs["share"] + net.arcs["share"][net.arcs["twin"]] == weights).all()
        assert (net.arcs["share"] >= 0).all()
        stuck += 0 < expected < supply
    assert stuck > 10
