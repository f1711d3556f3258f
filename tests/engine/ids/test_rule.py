"""The engine's ids against the rule of docs/python.md, written out with plain sets."""

from fractions import Fraction
from functools import reduce
from itertools import count
from operator import xor

import pytest

import infoflow
from tests.engine.checks import graph_of, stream
from tests.engine.invariants import scrambled
from tests.support import quick, seeds


class Tree:
    """A hierarchy over arrival numbers, so that a node that left and came back is another."""

    def __init__(self, engine):
        graph, hierarchy = graph_of(engine), engine.hierarchy()
        number = {name: int(graph.state.items["id"][x]) for name, x in graph.slots.items()}
        self.id = {frozenset(map(number.get, c.members)): c.id for c in hierarchy}
        self.rising = sorted(self.id, key=len)

    def smallest(self, members):
        """Return the smallest cluster that holds more than these, or None."""
        return next((c for c in self.rising if c > members), None)


def overlap(a, b):
    return Fraction(len(a & b), len(a | b))


def digest(members):
    return reduce(xor, map(scrambled, members))


def successors(old, new):
    successor = {c: c for c in old.id if c in new.id}
    for c in (c for c in old.rising if c not in new.id):
        went_to = {new.smallest({n}) for n in c if old.smallest({n}) == c}
        heirs = {successor.get(child) for child in old.id if old.smallest(child) == c} - {None}
        candidates = (went_to | heirs | {new.smallest(heir) for heir in heirs}) - {None}
        fit = [d for d in candidates if 2 * len(c & d) >= len(c) and d not in old.id]
        if fit:
            successor[c] = max(fit, key=lambda d, c=c: (overlap(c, d), -digest(d)))
    return successor


def ids_by_the_rule(old, new, fresh):
    successor, ids = successors(old, new), {}
    for d in sorted(new.id, key=lambda d: (-len(d), digest(d) % 2**32)):
        picked_by = [c for c in successor if successor[c] == d]
        best = max(picked_by, key=lambda c, d=d: (overlap(c, d), -old.id[c]), default=None)
        ids[d] = old.id[best] if best else next(fresh)
    return ids


@pytest.mark.parametrize("seed", [*quick(0, 1), *seeds(20, 400)[2:]])
def test_ids_follow_the_documented_rule(seed):
    engine, fresh, inherited = infoflow.Engine(), count(1), 0
    old = Tree(engine)
    for batch, _ in stream(seed, nodes=8 + 2 * (seed % 20), batches=40):
        engine.apply(batch)
        new = Tree(engine)
        assert new.id == ids_by_the_rule(old, new, fresh)
        inherited += any(c not in old.id and id in old.id.values() for c, id in new.id.items())
        old = new
    assert inherited
