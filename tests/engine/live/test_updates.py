"""Any sequence of updates leaves the engine equal to a cold solve."""

from collections import Counter

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from infoflow import InputError, Update
from tests.engine.checks import Auditor, graph_of, tuned, updated

pytestmark = pytest.mark.quick

SETTINGS = settings(
    max_examples=50,
    stateful_step_count=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
WINDOW = 10

nodes = st.integers(0, 8)
weights = st.integers(0, 4)
ops = st.sampled_from(["add", "add", "add", "add", "set", "remove", "remove_node"])
updates = st.builds(Update, nodes, nodes, weights, ops)
falls = st.builds(Update, nodes, nodes, st.integers(-2, -1))
# Times are given relative to the clock.
events = st.tuples(nodes, nodes, weights, st.integers(-WINDOW - 1, 2))
faults = st.sampled_from(
    [[(0, "new", -1)], [(0, 1, float("nan"))], [("new", None, 1)], [("new", 1, 2**61)] * 2]
)


class Checked(RuleBasedStateMachine):
    window = None

    @initialize(warm=st.booleans(), may_solve_cold=st.booleans())
    def start(self, warm, may_solve_cold):
        self.engine = tuned(warm, may_solve_cold, window=self.window, resolution=1)
        self.auditor = Auditor(self.engine)
        self.weights = {}

    @invariant()
    def equals_a_cold_solve(self):
        self.auditor.check(self.weights)

    def refuse(self, call):
        before = self.engine.hierarchy().to_dict()
        with pytest.raises(InputError) as refusal:
            call()
        assert self.engine.hierarchy().to_dict() == before
        return refusal.value


class Updates(Checked):
    def expect(self, batch, call):
        after = updated(self.weights, batch)
        if after is None:
            self.refuse(call)
        else:
            self.auditor.follow(call())
            self.weights = after

    @rule(u=nodes, v=nodes, w=st.integers(-2, 5))
    def add(self, u, v, w):
        self.expect([Update(u, v, w)], lambda: self.engine.add(u, v, w))

    @rule(u=nodes, v=nodes, w=weights)
    def set(self, u, v, w):
        self.expect([Update(u, v, w, "set")], lambda: self.engine.set(u, v, w))

    @rule(u=nodes, v=nodes)
    def remove(self, u, v):
        self.expect([Update(u, v, op="remove")], lambda: self.engine.remove(u, v))

    @rule(u=nodes)
    def remove_node(self, u):
        self.expect([Update(u, op="remove_node")], lambda: self.engine.remove_node(u))

    @rule(batch=st.lists(updates, min_size=3, max_size=12), more=st.lists(falls, max_size=1))
    def batch(self, batch, more):
        self.expect(batch + more, lambda: self.engine.apply(batch + more))

    @rule(batch=st.lists(updates, max_size=4), fault=faults)
    def refused_batch(self, batch, fault):
        error = self.refuse(lambda: self.engine.apply(batch + fault))
        assert error.index == len(batch + fault) - 1

    @rule()
    def reload(self):
        graph_of(self.engine).compact()


class Expiries(Checked):
    window = WINDOW
    now = 0
    counted = ()
    clock_is_set = False

    def timed(self, batch):
        return [(u, v, w, self.now + offset) for u, v, w, offset in batch]

    def pass_time(self, times, arrivals=()):
        self.now = max([*times, self.now] if self.clock_is_set else times)
        self.clock_is_set = True
        self.counted = [e for e in (*self.counted, *arrivals) if self.now - e[3] < WINDOW]
        total = Counter()
        for u, v, w, _ in self.counted:
            total[frozenset((u, v))] += w * (u != v)
        self.weights = dict(+total)

    @rule(event=events)
    def add(self, event):
        [event] = self.timed([event])
        changes = self.engine.add(*event)
        self.auditor.follow(changes)
        self.pass_time([event[3]], [event])
        assert changes.late == (event not in self.counted)

    @rule(batch=st.lists(events, min_size=2, max_size=12))
    def batch(self, batch):
        batch = self.timed(batch)
        self.auditor.follow(self.engine.apply(batch))
        self.pass_time([event[3] for event in batch], batch)

    @rule(offset=st.integers(-2, 6))
    def advance(self, offset):
        self.auditor.follow(self.engine.advance(self.now + offset))
        self.pass_time([self.now + offset])

    @rule(batch=st.lists(events, max_size=4), fault=faults, offset=st.integers(3, 2 * WINDOW))
    def refused_batch(self, batch, fault, offset):
        batch = self.timed(batch + [(*row, offset) for row in fault])
        assert self.refuse(lambda: self.engine.apply(batch)).index == len(batch) - 1


TestUpdates, TestExpiries = Updates.TestCase, Expiries.TestCase
TestUpdates.settings = TestExpiries.settings = SETTINGS
