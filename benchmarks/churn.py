"""Insertions and deletions in large real graphs, beside one run of Leiden."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from benchmarks.common import Settings, chunks, duration, median_seconds, seconds, table, times
from benchmarks.graphs import named
from benchmarks.leiden import prepare_leiden
from benchmarks.solving import check_same_levels, cold_solve, warm_up
from infoflow import Engine
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph

GRAPHS = "ego-facebook", "email-enron", "soc-epinions", "facebook-wosn", "loc-gowalla", "com-dblp"
EVENTS = {1: 4000, 100: 6000, 1000: 8000}  # for each size of batch
POWER_LAWS = "power law, 1 million", "power law, 10 million"
ONE_ATOM = {"power-grid": 1000, "mesh-4elt": 200, "grid": 30, "random": 200}  # and the events

Event = tuple[int, int, float]


class Churn(NamedTuple):
    start: list[Event]
    events: list[Event]


def churn(graph: Graph, count: int) -> Churn:
    """Leave out some random edges. Then insert those and delete as many others, in random order."""
    rng = np.random.default_rng(1)
    order = rng.permutation(len(graph.u))
    weight = graph.weight if graph.unit == 1 else graph.weight / graph.unit.denominator

    def rows(edges: Array, sign: Array | int) -> list[Event]:
        columns = graph.u[edges], graph.v[edges], weight[edges] * sign
        return list(zip(*(column.tolist() for column in columns), strict=True))

    turns = rng.permutation(count)
    return Churn(
        rows(order[count // 2 :], 1), rows(order[turns], np.where(turns < count // 2, 1, -1))
    )


def batch_seconds(graph: Graph, size: int, count: int) -> float:
    """Return the mean time of a batch through the public `Engine`, and check where it ends."""
    start, events = churn(graph, count)
    engine = Engine()
    engine.apply(start)
    del start  # or each full garbage collection would walk it
    batches = list(chunks(events, size))

    def feed() -> None:
        for batch in batches:
            engine.apply(batch)

    taken = seconds(feed)
    live = engine._core.graph.snapshot()
    check_same_levels(live, cold_solve(live.graph)())
    return taken / len(batches)


def _drawn(most: int, unit: Fraction) -> Callable[[Graph], Graph]:
    def weigh(graph: Graph) -> Graph:
        weight = np.random.default_rng(3).integers(1, most + 1, len(graph.u))
        return replace(graph, weight=weight, unit=unit)

    return weigh


WEIGHTS = {
    "unit weights": lambda graph: graph,
    "weights of 1 to 1,000": _drawn(1000, Fraction(1)),
    "weights of 0.000001 to 1": _drawn(10**6, Fraction(1, 10**6)),
}


def _rows(graphs: dict[str, Graph]) -> Iterator[list[str]]:
    ratios = []
    for name, graph in graphs.items():
        leiden = median_seconds(prepare_leiden(graph), 3)
        batches = [batch_seconds(graph, size, count) for size, count in EVENTS.items()]
        ratios.append([leiden / batch for batch in batches])
        cells = (f"{duration(batch)}, {times(leiden / batch)}" for batch in batches)
        yield [name, duration(leiden), duration(seconds(cold_solve(graph))), *cells]
    yield ["geometric mean", "", "", *(times(geometric_mean(r)) for r in zip(*ratios, strict=True))]


def _size_rows(settings: Settings) -> Iterator[list[str]]:
    first = None
    for name in POWER_LAWS:
        graph = named(settings, name)
        event = batch_seconds(graph, 1, EVENTS[1])
        first = first or event
        yield [name, f"{len(graph.u):,}", duration(event), times(event / first)]


def _atom_rows(settings: Settings) -> Iterator[list[str]]:
    for name, count in ONE_ATOM.items():
        graph = named(settings, name)
        event, cold = batch_seconds(graph, 1, count), median_seconds(cold_solve(graph), 3)
        yield [name, f"{len(graph.u):,}", duration(event), duration(cold), times(cold / event)]


def run(settings: Settings) -> None:
    warm_up()
    graphs = {name: named(settings, name) for name in GRAPHS}
    header = "graph | Leiden | cold solve | one event | batch of 100 | batch of 1,000"
    for title, weigh in WEIGHTS.items():
        weighted = {name: weigh(graph) for name, graph in graphs.items()}
        table(f"Churn, {title}: the mean batch, and Leiden ÷ that", header, _rows(weighted))
    table("Churn and size", "graph | edges | one event | ÷ the first", _size_rows(settings))
    header = "graph | edges | one event | cold solve | cold ÷ event"
    table("Churn without a core", header, _atom_rows(settings))
