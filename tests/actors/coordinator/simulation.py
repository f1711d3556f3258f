"""Shards in this process, under a seeded schedule, with seeded faults."""

import random
from functools import partial

from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.shard.shard import Shard
from infoflow.stream.engines.core import CoreLostError


class SimulatedPool:
    """A round runs its shards in any order. A fault kills one, before or after it has worked."""

    def __init__(self, size, seed=0):
        self.rng = random.Random(seed)
        self.shards = [None] * size
        self.faults = 0  # how many are still to come
        self.fault_rate = 0.0
        self.can_revive = True

    def call(self, messages):
        answers, order = {}, self.rng.sample(sorted(messages), len(messages))
        if self.faults and self.rng.random() < self.fault_rate:
            self.faults -= 1
            order.insert(self.rng.randint(0, len(order)), ~self.rng.randrange(len(self.shards)))
        for i in order:
            if i < 0:
                self.shards[~i] = None
                if self.rng.random() < 0.5:
                    answers.pop(~i, None)
            elif self.shards[i]:
                answers[i] = self.shards[i].handle(messages[i])
        if len(answers) < len(messages):
            raise CoreLostError("a simulated shard died")
        return answers

    def revive(self):
        if None in self.shards and not self.can_revive:
            raise CoreLostError("no node has room for a shard")
        self.shards = [shard or Shard() for shard in self.shards]
        return [id(shard) for shard in self.shards]

    def resize(self, wanted):
        """A new shard takes a while to come."""
        del self.shards[wanted:]
        while len(self.shards) < wanted and self.rng.random() < 0.7:
            self.shards.append(Shard())
        return [id(shard) for shard in self.shards]

    def close(self):
        self.shards = []


def simulated(size, seed=0, **options):
    """Return what makes a coordinator from a window's width and a resolution."""
    return partial(Coordinator, SimulatedPool(size, seed), **options)
