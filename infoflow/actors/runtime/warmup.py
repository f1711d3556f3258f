"""Compiling or loading the kernels of shards and coordinator, so that no batch waits for one."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations

from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.shard.shard import Shard
from infoflow.engine.base.jit.dispatch import interpreting_for
from infoflow.engine.base.rows import ADD
from infoflow.stream.events.updates import Batch


class InProcess:
    """A pool whose shards take turns in this process."""

    def __init__(self, size: int) -> None:
        self._shards = [Shard() for _ in range(size)]

    def call(self, messages: Mapping[int, bytes]) -> dict[int, bytes]:
        return {i: self._shards[i].handle(message) for i, message in messages.items()}

    def revive(self) -> list[int]:
        return [0] * len(self._shards)

    def resize(self, wanted: int) -> list[int]:
        return self.revive()

    def close(self) -> None:
        """There is only memory to release."""


@cache
@interpreting_for(0)
def load_kernels() -> None:
    """Spread two groups over two shards, tie them across the boundary, and load a checkpoint."""
    core = Coordinator(InProcess(2), 1, Fraction(1), least_load=1)
    groups = [*combinations("abcd", 2), *combinations("wxyz", 2)]
    for pairs, weight in ((groups, 9), ([("a", "w")], 1), ([("b", "x"), ("c", "y")], 99)):
        u, v = zip(*pairs, strict=True)
        core.apply(Batch.of_pairs(u, v, ADD, weight, 0))
    core.graph.grow(0, 0)
    Coordinator(InProcess(2), 1, Fraction(1), least_load=1).load(core.save())
