"""One update inside a giant atom, beside a cold solve."""

from collections.abc import Iterator
from functools import partial
from statistics import mean, median

import numpy as np

from benchmarks.common import Settings, chunks, duration, seconds, table, times
from benchmarks.graphs import named
from benchmarks.solving import check_same_levels, cold_solve, engine_of, warm_up
from infoflow import Engine
from infoflow.engine.model.graph import Graph

UPDATES = {"random": 40, "planted partition": 40, "grid": 10, "facebook-wosn": 40}
_STEPS = {"rise": 1, "fall": -1}
_TURNS = 2  # for each step

Pair = tuple[int, int]


def _largest_atom(graph: Graph) -> list[Pair]:
    """Return the edges of the cluster that has the most of its own."""
    owner = cold_solve(graph)().common_clusters(graph.u, graph.v)
    own = owner == np.bincount(owner).argmax()
    return list(zip(graph.u[own].tolist(), graph.v[own].tolist(), strict=True))


def _update(engine: Engine, pair: Pair, step: int) -> tuple[float, int]:
    """Return the seconds and the arcs scanned."""
    before = int(engine._core.graph.meta["scanned"])
    taken = seconds(partial(engine.add, *pair, step))
    return taken, int(engine._core.graph.meta["scanned"]) - before


def _rows(name: str, graph: Graph, count: int) -> Iterator[list[str]]:
    atom, engine = _largest_atom(graph), engine_of(graph)
    # No edge is drawn twice, so a fall never merely undoes a rise.
    drawn = np.random.default_rng(2).choice(len(atom), (len(_STEPS), count), replace=False)
    updates: dict[str, list[tuple[float, int]]] = {kind: [] for kind in _STEPS}
    colds = [seconds(cold_solve(graph))]
    for kind, edges in zip(_STEPS, drawn.tolist(), strict=True):
        for part in chunks(edges, count // _TURNS):
            updates[kind] += [_update(engine, atom[edge], _STEPS[kind]) for edge in part]
            colds.append(seconds(cold_solve(graph)))
    live = engine._core.graph.snapshot()
    check_same_levels(live, cold_solve(live.graph)())
    for kind, measured in updates.items():
        taken, arcs = zip(*measured, strict=True)
        yield [name, f"{len(atom):,}", kind, f"{mean(arcs):,.0f}", *_figures(taken, median(colds))]


def _figures(taken: tuple[float, ...], cold: float) -> list[str]:
    typical = median(taken), mean(taken)
    gains = [cold / each for each in typical]
    return [*map(duration, (*typical, cold)), *map(times, gains)]


def run(settings: Settings) -> None:
    warm_up()
    header = (
        "graph | edges of the atom | update | mean arcs | median | mean | cold solve"
        " | cold ÷ median | cold ÷ mean"
    )
    rows = (row for name, n in UPDATES.items() for row in _rows(name, named(settings, name), n))
    table("One update inside a giant atom", header, rows)
