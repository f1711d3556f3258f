import json
import math
import random
import statistics
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

import infoflow
from infoflow.rings.climb import climb
from infoflow.rings.network import network_of
from infoflow.rings.seeds import Sets


def planted(seed, weights=(1,), two_sided=False):
    """Return the rows of a sparse graph with one ring, which has three outside ties a member."""
    rng = random.Random(seed)
    left, right = range(150), range(150, 300) if two_sided else range(150)
    pairs = {(rng.choice(left), rng.choice(right)) for _ in range(1500 if two_sided else 900)}
    ring = range(300, 312)
    inner = product(ring[:6], ring[6:]) if two_sided else combinations(ring[:8], 2)
    inner = [pair for pair in inner if rng.random() < 0.9]
    members = {node for pair in inner for node in pair}
    pairs |= {(x, y) for x in members for y in rng.sample(right if x < 306 else left, 3)}
    pairs = sorted({tuple(sorted(pair)) for pair in [*pairs, *inner] if pair[0] != pair[1]})
    return [(str(u), str(v), rng.choice(weights)) for u, v in pairs], set(map(str, members))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [{}, {"weights": (1, 4, 9)}, {"two_sided": True}], ids=str)
def test_a_planted_ring_comes_first(seed, kind):
    rows, members = planted(seed, **kind)
    hierarchy = infoflow.cluster(rows)
    found = hierarchy.rings()[0].members
    assert len(found & members) >= 0.8 * len(found | members)


def test_weights_alone_can_make_a_ring_but_one_heavy_edge_cannot():
    rows = [(u, v, 25 if v < 5 else 1) for u, v in combinations(range(30), 2)]
    assert infoflow.cluster([*rows, (20, 21, 200)]).rings()[0].members == set(range(5))


@pytest.mark.parametrize("seed", range(3))
def test_the_figures_follow_their_definitions(seed):
    rows, _ = planted(seed, weights=(1, 4, 4, 9))
    graph, median = nx.Graph(), statistics.median(w for _, _, w in rows)
    graph.add_edges_from((u, v, {"w": w, "tie": math.sqrt(w / median)}) for u, v, w in rows)
    degree, hierarchy = graph.degree(weight="tie"), infoflow.cluster(rows)
    rings = hierarchy.rings(50)
    assert rings
    assert rings == sorted(rings, key=lambda ring: -ring.score)
    for ring in rings:
        alone, expected = graph.subgraph(ring), 0
        for a, b in combinations(ring, 2):
            expected += degree[a] * degree[b] / (2 * graph.size("tie"))
            for x in set(nx.common_neighbors(graph, a, b)) - ring.members:
                expected += graph[a][x]["tie"] * graph[b][x]["tie"] / (2 * degree[x])
        ties = alone.size("tie")
        assert (ring.inside, ring.ties) == (alone.size("w"), ties)
        assert ring.outside == nx.cut_size(graph, ring.members, weight="w")
        assert ring.expected == pytest.approx(expected, rel=1e-5)
        assert ring.score == pytest.approx(ties * math.log(ties / expected) / ring.size, rel=1e-4)
        assert ring.strength == hierarchy.mutual_information(ring) > 0
    for a, b in combinations(rings, 2):
        assert 2 * len(a.members & b.members) <= min(a.size, b.size)


@pytest.mark.parametrize("weights", [(1,), (1, 2, 7)])
def test_order_scale_and_engine_change_nothing(weights):
    rows, _ = planted(5, weights)
    rows += [(f"{k}{u}", f"{k}{v}", 1) for k in "xyz" for u, v in combinations("abcd", 2)]
    hierarchy, engine = infoflow.cluster(rows), infoflow.Engine()
    rings = hierarchy.rings(50)
    random.Random(1).shuffle(rows)
    engine.apply(rows)
    assert engine.rings(50) == rings
    scaled = infoflow.cluster([(v, u, w * 10**12) for u, v, w in rows]).rings(50)
    assert [(r.members, r.score) for r in scaled] == [(r.members, r.score) for r in rings]
    assert hierarchy.rings(2) == rings[:2]
    assert hierarchy.rings(min_size=7)
    assert all(ring.size >= 7 for ring in hierarchy.rings(min_size=7))
    assert hierarchy.rings(min_size=10**30) == []


@pytest.mark.parametrize(
    "rows",
    [[], [(1, 2)], list(combinations(range(5), 2)), [(i, i + 1, i + 1) for i in range(1500)]],
    ids=["empty", "pair", "clique", "deep chain"],
)
def test_some_graphs_have_no_rings(rows):
    assert infoflow.cluster(rows).rings() == []


@pytest.mark.parametrize("bad", [{"limit": 0}, {"limit": "3"}, {"limit": True}, {"min_size": 1}])
def test_a_bad_number_is_named(bad):
    with pytest.raises(infoflow.InputError, match=next(iter(bad))):
        infoflow.Engine().rings(**bad)


def test_only_a_graph_has_rings():
    with pytest.raises(infoflow.InputError, match="graph"):
        infoflow.cluster_hypergraph([(1, 2, 3)]).rings()


@pytest.mark.parametrize("command", ["cluster", "replay"])
def test_the_commands_list_them(run, command):
    rows, members = planted(0)
    text = "".join(f"{u} {v} {w}\n" for u, v, w in rows)
    outcome = run(command, "-", "--rings", "--limit", "1", "--format", "json", stdin=text)
    assert [set(ring["members"]) for ring in json.loads(outcome.out)["rings"]] == [members]


@pytest.mark.parametrize(
    "options",
    [
        "--limit 3",
        "--rings --limit 0",
        "--rings --min-size 1",
        "--rings --groups",
        "--rings --threshold 0",
        "--rings --format newick",
        "--rings --hyperedges",
    ],
)
def test_a_bad_option_is_named(run, options):
    outcome = run("cluster", "-", *options.split(), stdin="a b\n")
    assert outcome.code == 2
    assert [word for word in options.split() if word[0] == "-"][-1] in outcome.err


@pytest.mark.parametrize("seed", range(5))
def test_a_climb_stays_within_its_room_from_any_seed(seed):
    """Compiled code checks no bounds, and a seed may have fewer ties than expected."""
    rng = random.Random(seed)
    graph = infoflow.cluster(rng.sample(list(combinations(range(60), 2)), 900))._view.graph
    nodes = np.array(rng.sample(range(60), 60))
    start = np.arange(0, 60, 6)
    found, *_ = climb(network_of(graph), Sets(nodes, start, start + 6), 4)
    assert set((found.stop - found.start).tolist()) <= set(range(4, 31))
