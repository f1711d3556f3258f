"""Cold solves on one thread and on two, and `cluster` of a list of triples, beside Leiden."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks.common import Settings, duration, in_turns, table, times
from benchmarks.graphs import named
from benchmarks.leiden import leiden_of_triples, prepare_leiden
from benchmarks.solving import arcs_scanned, cold_solve, warm_up
from infoflow import cluster
from infoflow.engine.model.graph import Graph

REAL = (
    "ego-facebook",
    "email-enron",
    "sx-mathoverflow",
    "soc-epinions",
    "loc-gowalla",
    "com-dblp",
)
HARD = ("facebook-wosn", "grid", "random", "planted partition")
LISTED = ("ego-facebook", "email-enron", "soc-epinions", "facebook-wosn", "loc-gowalla")
_HEADER = (
    "graph | edges | arcs an edge | 1 thread | 2 threads | Leiden"
    " | 1 thread ÷ Leiden | 2 threads ÷ Leiden"
)


def _measure(settings: Settings, name: str) -> tuple[list[str], float, float]:
    """Return the cells of a row, and the ratios to Leiden on 1 and 2 threads."""
    graph = named(settings, name)
    edges = len(graph.u)
    one, leiden, two = in_turns(cold_solve(graph), prepare_leiden(graph), cold_solve(graph, 2))
    work = [f"{edges:,}", f"{arcs_scanned(graph) / edges:,.0f}", *map(duration, (one, two, leiden))]
    return [name, *work, times(one / leiden), times(two / leiden)], one / leiden, two / leiden


def _real(settings: Settings) -> Iterator[list[str]]:
    ratios = []
    for name in REAL:
        cells, one, two = _measure(settings, name)
        ratios.append((one, two))
        yield cells
    one, two = map(geometric_mean, zip(*ratios, strict=True))
    yield ["**geometric mean**", *[""] * 5, times(one), times(two)]


def _hard(settings: Settings) -> Iterator[list[str]]:
    return (_measure(settings, name)[0] for name in HARD)


def _separate(settings: Settings) -> Iterator[list[str]]:
    graph = named(settings, "separate groups")
    one, two = in_turns(cold_solve(graph), cold_solve(graph, 2), runs=5)
    yield ["separate groups", f"{len(graph.u):,}", duration(one), duration(two), times(one / two)]


def _triples(graph: Graph) -> Iterator[list[tuple[Any, Any, Any]]]:
    """Yield the edges with integers for names, with texts, and with weights of two decimals."""
    u, v, weight = graph.u.tolist(), graph.v.tolist(), graph.weight.tolist()
    yield list(zip(u, v, weight, strict=True))
    yield list(zip(map(str, u), map(str, v), weight, strict=True))
    decimals = np.random.default_rng(0).integers(1, 1000, len(u)) / 100
    yield list(zip(u, v, decimals.tolist(), strict=True))


def _listed(settings: Settings) -> Iterator[list[str]]:
    ratios = []
    for name in LISTED:
        taken = [
            in_turns(partial(cluster, triples, threads=1), partial(leiden_of_triples, triples))
            for triples in _triples(named(settings, name))
        ]
        ratios.append([ours / theirs for ours, theirs in taken])
        yield [name, *(f"{duration(ours)}, {times(ours / theirs)}" for ours, theirs in taken)]
    yield ["**geometric mean**", *map(times, map(geometric_mean, zip(*ratios, strict=True)))]


def run(settings: Settings) -> None:
    warm_up()
    table("Threads", "graph | edges | 1 thread | 2 threads | gain", _separate(settings))
    table("Cold solves of real graphs", _HEADER, _real(settings))
    table("Cold solves of hard graphs", _HEADER, _hard(settings))
    title = "`cluster` of a list of triples on one thread, and ÷ igraph's `TupleList` and Leiden"
    table(title, "graph | int names | str names | float weights", _listed(settings))
