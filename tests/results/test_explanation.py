import random
from itertools import combinations

import pytest

import infoflow
from tests.support import partitions


@pytest.mark.parametrize("seed", range(12))
def test_the_parts_are_the_finest_cheapest_split_of_the_smallest_common_cluster(seed):
    rng = random.Random(seed)
    rows = [(u, v, rng.randint(1, 4)) for u, v in rng.sample(list(combinations(range(6), 2)), 5)]
    hierarchy, engine = infoflow.cluster(rows), infoflow.Engine()
    engine.apply(rows)

    def crossing(parts):
        part = {node: i for i, nodes in enumerate(parts) for node in nodes}
        return [(u, v, w) for u, v, w in rows if u in part and v in part and part[u] != part[v]]

    def cost(parts):
        return sum(w for *_, w in crossing(parts)) / (len(parts) - 1)

    for u, v in combinations(hierarchy.nodes, 2):
        why = hierarchy.explain(u, v)
        smallest = min((c for c in hierarchy if u in c and v in c), key=len)
        assert (why.id, why.members, why.size) == (smallest.id, smallest.members, smallest.size)
        splits = [parts for parts in partitions(sorted(why.members)) if len(parts) > 1]
        finest = min(splits, key=lambda parts: (cost(parts), -len(parts)))
        assert set(why.parts) == set(map(frozenset, finest))
        assert (u in why.parts[0], v in why.parts[1]) == (True, True)
        assert why.between == why.strength * (len(finest) - 1)
        assert sorted(why.edges) == sorted(crossing(finest))
        live = engine.explain(u, v)
        assert (live.parts, live.edges, live.between) == (why.parts, why.edges, why.between)


def test_only_the_heaviest_edges_are_listed():
    rows = [(i, (i + 1) % 30, 1000 + i) for i in range(30)]
    edges = infoflow.cluster(rows).explain(0, 1).edges
    assert [w for *_, w in edges] == list(range(1029, 1019, -1))


def test_one_node_twice_gives_its_smallest_cluster_as_level_does():
    hierarchy = infoflow.cluster([(1, 2, 1), (2, 3, 1), (1, 3, 5)])
    assert hierarchy.explain(1, 1).strength == hierarchy.level(1, 1) == 5


@pytest.mark.parametrize(("u", "v"), [("a", "nobody"), ("a", None), ("a", [])])
def test_a_bad_pair_is_refused(u, v):
    with pytest.raises(infoflow.InputError):
        infoflow.cluster([("a", "b")]).explain(u, v)
