"""Batches of every size on a loaded graph, beside a cold solve of the result."""

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.common import Settings, duration, seconds, table, times
from benchmarks.graphs import named
from benchmarks.solving import check_same_levels, cold_solve, engine_of, warm_up
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.rows import ADD, OP, TIME, WEIGHT, U, V
from infoflow.engine.live.graph import Image, LiveGraph
from infoflow.engine.model.graph import Graph

GRAPHS = ("sx-mathoverflow", "random")
SIZES = tuple(10**power for power in range(7))
_RUNS = 3
_KINDS = _RISE, _NEW, _FALL = range(3)


def _mixed(graph: Graph, size: int, seed: int) -> Array:
    """Return rows (u, v, step) whose kinds take turns. The seed also picks the first kind."""
    rng = np.random.default_rng(seed)
    kind = (seed + np.arange(size)) % len(_KINDS)
    edge = rng.integers(len(graph.u), size=size)
    # Each fall takes a different unit of weight, so that no edge is overdrawn.
    units = np.repeat(np.arange(len(graph.u)), graph.weight)
    edge[kind == _FALL] = rng.choice(units, np.count_nonzero(kind == _FALL), replace=False)
    ends = np.column_stack([graph.u[edge], graph.v[edge]])
    nodes = np.union1d(graph.u, graph.v)
    ends[kind == _NEW] = rng.choice(nodes, (np.count_nonzero(kind == _NEW), 2))
    return np.column_stack([ends, np.where(kind == _FALL, -1, 1)])


def _encoded(live: LiveGraph, updates: Array) -> Array:
    rows = np.zeros((len(updates), TIME + 1), np.int64)
    rows[:, OP], rows[:, WEIGHT] = ADD, updates[:, 2] * int(1 / live.unit)
    rows[:, U], rows[:, V] = (live.refer(ends, {}) for ends in updates.T[:2].tolist())
    return rows


def _turn(loaded: LiveGraph, image: Image, updates: Array) -> tuple[float, float]:
    """Return the seconds of the batch, and of a cold solve of its result."""
    live = copy.copy(loaded)  # so that every batch starts with the same estimates of cost
    live.load(image)
    live.grow(0, len(updates))
    taken = seconds(partial(live.apply, _encoded(live, updates), []))
    result, solved = live.snapshot(), []
    cold = seconds(lambda: solved.append(cold_solve(result.graph)()))
    check_same_levels(result, solved[0])
    return taken, cold


def _rows(name: str, graph: Graph) -> Iterator[list[str]]:
    loaded = engine_of(graph)._core.graph
    image = loaded.image()
    for size in SIZES:
        batches = [_mixed(graph, size, seed) for seed in _KINDS]
        runs = [[_turn(loaded, image, batch) for batch in batches] for _ in range(_RUNS)]
        turns = np.median(runs, axis=0)
        taken, cold = np.median(turns, axis=0)
        worst = max(ours / theirs for ours, theirs in turns)
        ratios = times(taken / cold), times(worst)
        yield [name, f"{size:,}", duration(taken), duration(cold), *ratios]


def run(settings: Settings) -> None:
    warm_up()
    header = "graph | updates | batch | cold solve | batch ÷ cold | worst of the three"
    rows = (row for name in GRAPHS for row in _rows(name, named(settings, name)))
    table("Batches of every size", header, rows)
