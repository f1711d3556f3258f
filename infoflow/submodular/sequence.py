"""The principal sequence of partitions, and the hierarchy that it describes."""

from fractions import Fraction
from typing import TypeAlias

import numpy as np

from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot

Block: TypeAlias = frozenset[int]
Partition: TypeAlias = frozenset[Block]
PrincipalSequence: TypeAlias = list[tuple[Fraction, Partition]]
"""The critical values, ascending, each with the partition of 0..n − 1 that holds from there on.

Below the first there is one block, and the last partition is all singletons.
"""


def to_snapshot(sequence: PrincipalSequence, graph: Graph) -> Snapshot:
    """Make each block a cluster, whose strength is the value at which it falls apart."""
    home = np.full(len(graph.names), NONE, np.int32)
    parent: list[int] = []
    levels: list[tuple[int, int]] = []
    blocks: Partition = frozenset([frozenset(range(len(graph.names)))])
    for value, finer in sequence:
        for block in blocks - finer:
            members = list(block)
            parent.append(int(home[members[0]]))
            home[members] = len(levels)
            levels.append((value / graph.unit).as_integer_ratio())
        blocks = finer
    return Snapshot(graph, home, parent, levels)
