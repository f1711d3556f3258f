"""The readers' copy shows what the engine shows."""

import random

import pytest

import infoflow
from infoflow.engine.live.replica import Replica
from tests.engine.checks import graph_of, stream
from tests.stream.durable.entries import contents


def check(replica, engine, rng):
    h = engine.hierarchy()
    status, tree = replica.graph()
    assert status == (engine.version, len(h.nodes), len(tree.graph.u))
    assert contents(tree) == contents(h._view)
    assert contents(replica.tree()[1])[0]["clusters"] == h.to_dict()["clusters"]
    pairs = [*[edge[:2] for edge in h.edges()][:3], rng.choices([*h.nodes, "?"], k=2)]
    for u, v in pairs:
        assert replica.pair(u, v) == (engine.version, h.level(u, v), h.weight(u, v))
        around = [c for c in h if u in c.members][::-1]
        links = [(c.id, c.parent and c.parent.id, c.strength, c.size) for c in around]
        assert replica.chain(u) == (engine.version, links)


@pytest.mark.parametrize("seed", range(12))
def test_it_follows_every_kind_of_update(seed):
    engine, rng = infoflow.Engine(), random.Random(seed)
    replica = Replica(graph_of(engine))
    check(replica, engine, rng)
    for batch, _ in stream(seed, 4 + 5 * seed, 60):
        with pytest.raises(infoflow.InputError):
            engine.apply([("new", 0, 1), ("x", "y", -1)])
        replica.follow(engine.apply(batch))
        check(replica, engine, rng)


def test_it_follows_growth_and_compaction():
    engine, rng = infoflow.Engine(window=3), random.Random(0)
    replica = Replica(graph_of(engine))
    capacities = []
    for t, size in enumerate([10, 9000, 9000, 10, 10, 10, 10, 10]):
        replica.follow(engine.apply([(t, f"{t}/{i}", 1 + i % 2, t) for i in range(size)]))
        check(replica, engine, rng)
        capacities.append(len(replica._items))
    assert capacities[-1] < max(capacities) / 4


def test_it_shows_nothing_that_is_not_published():
    engine = infoflow.Engine()
    engine.add("a", "b", 1)
    replica = Replica(graph_of(engine))
    engine.apply([("a", "b", 1), ("b", "c", 1)])
    assert replica.pair("a", "b") == (1, 1, 1)
    assert replica.chain("c") == (1, [])
