"""The protocol, round by round. A line is `shard: request -> what it cut`; a blank ends a round."""

from fractions import Fraction
from itertools import combinations
from textwrap import dedent

import pytest

from infoflow import Update
from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.protocol.messages import Lift, Lower, Step, unpack
from infoflow.actors.recovery.hosts import InProcess
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.stream.events.updates import Encoder


class Overheard(RecoveringPool):
    def __init__(self):
        super().__init__(InProcess(), 2)
        self.core = Coordinator(self, None, Fraction(1), shard_edges=1, atom_edges=100)

    def call(self, messages):
        answers = super().call(messages)
        if hasattr(self, "rounds"):
            self.rounds.append(
                "\n".join(
                    f"{i}: {self.told(unpack(messages[i]).request, unpack(answers[i]))}"
                    for i in sorted(messages)
                )
            )
        return answers

    def told(self, request, answer):
        if not isinstance(request, Step):
            return type(request).__name__
        parts = [f"paste {self.shipped(shipment)}" for shipment in request.pastes]
        parts += [f"apply {len(request.updates.pairs)}"] if request.updates else []
        parts += map(self.order, request.cuts)
        return " -> ".join([", ".join(parts), *map(self.shipped, answer.shipments)])

    def order(self, cut):
        level = f" at {Fraction(cut.p, cut.q)}" if isinstance(cut, Lift | Lower) else ""
        return type(cut).__name__.lower() + level

    def shipped(self, shipment):
        names = self.core.graph.names
        nodes = [names[label // 2] for label in shipment.forest.label if not label % 2]
        return f"[{''.join(sorted(nodes))}]"

    def apply(self, updates):
        self.core.apply(Encoder(Fraction(1), None).encode(updates))

    def transcript(self, updates):
        self.rounds = []
        self.apply(updates)
        return "\n" + "\n\n".join(self.rounds) + "\n"


@pytest.fixture
def pool():
    """The core abcde, of level 25, is on shard 1. Around it, p to z each hang by an edge."""
    pool = Overheard()
    shell = [(node, "a", weight) for weight, node in enumerate("pqrstuvwxyz", 1)]
    pool.apply([(u, v, 10) for u, v in combinations("abcde", 2)] + shell)
    assert pool.core.fleet.loads == [11, 10]
    pool.core._placement._shard_edges = 100  # from now on, no rounds for balance
    return pool


def test_updates_that_stay_within_their_regions_take_one_round(pool):
    assert pool.transcript([("a", "b", 1), ("p", "a", 1)]) == dedent("""
        0: apply 1
        1: apply 1
        """)


def test_a_fall_is_weighed_first_so_that_no_shard_can_refuse_it(pool):
    assert pool.transcript([("a", "b", -1)]) == dedent("""
        1: Weigh

        1: apply 1
        """)


def test_a_node_that_rises_into_the_core(pool):
    assert pool.transcript([("z", "b", 30)]) == dedent("""
        0: apply 1

        1: lift at 18

        0: lower at 18 -> [z]

        1: paste [z], lift at 18
        """)


def test_once_a_boundary_is_restless_a_crossing_needs_no_round_of_asking(pool):
    pool.transcript([("z", "b", 30)])
    assert pool.transcript([("y", "c", 30)]) == dedent("""
        0: apply 1, lower at 151/8 -> [y]

        1: paste [y], lift at 151/8
        """)


def test_a_node_that_loses_its_edges_leaves_through_the_outermost_region(pool):
    assert pool.transcript([Update("e", op="remove_node")]) == dedent("""
        0: ListPairs
        1: ListPairs

        1: Weigh

        1: apply 4

        1: lift at 18 -> [e]

        0: paste [e], lower at 18
        """)
    assert "e" not in pool.core.graph.slots
