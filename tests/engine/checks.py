"""Independent checks of a live engine, and seeded streams to put through it."""

import random

import infoflow
from infoflow import Update
from tests.engine.invariants import check_state
from tests.support import Follower, strengths


def graph_of(engine):
    return engine._core.graph


def tuned(warm=True, may_solve_cold=True, **options):
    engine = infoflow.Engine(**options)
    meta = graph_of(engine).meta
    meta["warm"], meta["may_solve_cold"] = warm, may_solve_cold
    return engine


def weights_of(hierarchy):
    return {frozenset((u, v)): w for u, v, w, _ in hierarchy.edges()}


def updated(weights, updates):
    """Return the weights after a batch, or None if one would fall below 0 on the way."""
    weights = dict(weights)
    for update in updates:
        pair = frozenset((update.u, update.v))
        if update.op == "remove_node":
            weights = {pair: w for pair, w in weights.items() if update.u not in pair}
        elif len(pair) == 2:
            before = weights.get(pair, 0) if update.op == "add" else 0
            weights[pair] = before + (0 if update.op == "remove" else update.w)
            if weights[pair] < 0:
                return None
    return {pair: w for pair, w in weights.items() if w}


class Auditor:
    """Holds each version of an engine against a cold solve, and against the version before."""

    def __init__(self, engine):
        self.engine = engine
        self.follower = Follower()
        self.ids = {}
        self.version = 0

    def follow(self, changes):
        self.version += 1
        assert changes.version == self.version
        self.follower.apply(changes.to_dict())

    def check(self, weights):
        hierarchy = self.engine.hierarchy()
        assert self.engine.version == self.version
        assert weights_of(hierarchy) == weights
        assert set(hierarchy.nodes) == set().union(*weights)
        cold = infoflow.cluster([(*pair, w) for pair, w in weights.items()])
        assert strengths(hierarchy) == strengths(cold)
        assert self.follower.matches(hierarchy.to_dict())
        check_state(graph_of(self.engine))
        ids = {c.members: c.id for c in hierarchy}
        assert len(set(ids.values())) == len(ids)
        for members in ids.keys() & self.ids.keys():
            assert ids[members] == self.ids[members]
        self.ids = ids


def stream(seed, nodes, batches, sizes=(1, 1, 1, 2, 5, 20)):
    """Yield (batch, weights after it): a graph with groups, then updates of every kind."""
    rng = random.Random(seed)
    heaviest, group = rng.choice([1, 3, 20, 10**6]), rng.randint(3, 15)

    def pair():
        u = rng.randrange(nodes)
        near = u - u % group + rng.randrange(group)
        return u, near % nodes if rng.random() < 0.75 else rng.randrange(nodes)

    def update():
        dice, w = rng.random(), rng.randint(1, heaviest)
        if dice < 0.5 or not weights:
            return Update(*pair(), w)
        edge = rng.choice(list(weights))
        if dice < 0.65:
            return Update(*edge, -rng.randint(1, weights[edge]))
        if dice < 0.8:
            return Update(*edge, 2 * w, "set")
        return Update(*edge, op="remove" if dice < 0.97 else "remove_node")

    batch = [Update(*pair(), rng.randint(1, heaviest)) for _ in range(rng.randint(1, 5) * nodes)]
    weights = updated({}, batch)
    yield batch, weights
    for _ in range(batches):
        batch = []
        for _ in range(rng.choice(sizes)):
            batch.append(update())
            weights = updated(weights, batch[-1:])
        yield batch, weights
