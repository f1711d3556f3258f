"""Compiling or loading the kernels of shards and coordinator, so that no batch waits for one."""

from contextlib import closing
from fractions import Fraction
from functools import cache
from itertools import combinations

from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.hosts import InProcess
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.engine.base.jit.dispatch import interpreting_for
from infoflow.engine.base.rows import ADD
from infoflow.stream.events.updates import Batch


def _two_shards(atom_edges: int = 100) -> "closing[Coordinator]":
    return closing(
        Coordinator(
            RecoveringPool(InProcess(), 2), 1, Fraction(1), shard_edges=1, atom_edges=atom_edges
        )
    )


@cache
@interpreting_for(0)
def load_kernels() -> None:
    """Spread two groups over two shards, tie them across the boundary, and load a checkpoint."""
    groups = [*combinations("abcd", 2), *combinations("wxyz", 2)]
    with _two_shards() as core, _two_shards() as restored:
        for pairs, weight in ((groups, 9), ([("a", "w")], 1), ([("b", "x"), ("c", "y")], 99)):
            u, v = zip(*pairs, strict=True)
            core.apply(Batch.of_pairs(u, v, ADD, weight, 0))
        core.graph.grow(0, 0)
        restored.load(core.save())
    with _two_shards(1) as core:  # and divide an atom, with a dense pair that no first flow finds
        u, v = zip(*combinations("abcdefgh", 2), strict=True)
        core.apply(Batch.of_pairs(u, v, ADD, 9, 0))
        core.apply(Batch.of_pairs("g", "h", ADD, 99, 0))
