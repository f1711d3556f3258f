"""Seeded log entries, and a ledger to put them through."""

import random
from contextlib import closing, contextmanager
from fractions import Fraction

from infoflow import Update
from infoflow.results.document import describe
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.entries import Entry
from infoflow.stream.durable.ledger import Ledger, Settings
from infoflow.stream.durable.store import Store
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.aging import Aging
from infoflow.stream.events.updates import Encoder
from tests.engine.checks import stream

UNIT = Fraction(1, 1000)


def entries(seed, window=None, count=40, nodes=30):
    """Return one producer's entries: updates of every kind, or timed events for a window."""
    rng = random.Random(seed)
    if window:
        batches = [
            [
                Update(*rng.sample(range(t, t + nodes), 2), rng.randint(1, 4), t=t - rng.random())
                for _ in range(rng.randint(1, 30))
            ]
            for t in range(count)
        ]
    else:
        batches = [batch for batch, _ in stream(seed, nodes, count - 1)]
    return [
        entry([Update(str(x.u), str(x.v), x.w, x.op, x.t) for x in batch], "p", i, window)
        for i, batch in enumerate(batches, 1)
    ]


def entry(updates, producer=None, sequence=None, window=None):
    batch = Encoder(UNIT, Aging.of(window, None)).encode(updates)
    return Entry(batch, producer=producer, sequence=sequence)


@contextmanager
def opened(folder, window=None, core=Embedded):
    width = window and window * 10**6
    store = Store(folder, Settings(width, UNIT, "event").stored())
    with closing(store), closing(core(width, UNIT)) as engine:
        yield Ledger(store, engine, ChangeFeed(UNIT))


def commit(ledger, *group, joined=False):
    return list(ledger.settle(ledger.record([group] if joined else [[each] for each in group])))


def spelled(batch):
    """Return a batch's rows with names for places."""
    return [(op, batch.names[u], batch.names[v], *rest) for op, u, v, *rest in batch.rows.tolist()]


def contents(tree):
    graph = tree.graph
    edges = zip(graph.u.tolist(), graph.v.tolist(), graph.weight.tolist(), strict=True)
    return describe(tree), sorted([graph.names[u], graph.names[v], w] for u, v, w in edges)


def shown(ledger):
    status, tree = ledger.replica.graph()
    return status.version, *contents(tree)
