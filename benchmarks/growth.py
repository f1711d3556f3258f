"""How time, work and memory grow with the size of a generated graph."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import MILLION, Settings, duration, in_turns, peak_bytes, table, times
from benchmarks.graphs import grid_of_about, planted_partition, power_law, random_graph
from benchmarks.leiden import prepare_leiden
from benchmarks.solving import arcs_scanned, cold_solve, warm_up
from infoflow import cluster
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph

FAMILIES: dict[str, Callable[[int], Graph]] = {
    "random": random_graph,
    "planted partition": planted_partition,
    "grid": grid_of_about,
}
SIZES = (MILLION // 10, 3 * MILLION // 10, MILLION)


class Point(NamedTuple):
    edges: int
    seconds: float
    leiden: float
    arcs: int
    peak: int


Curves = dict[str, list[Point]]


def _curve(family: Callable[[int], Graph]) -> list[Point]:
    graphs = list(map(family, SIZES))
    taken = in_turns(*map(cold_solve, graphs), *map(prepare_leiden, graphs))
    return [
        Point(len(graph.u), ours, leiden, arcs_scanned(graph), peak_bytes(cold_solve(graph)))
        for graph, ours, leiden in zip(graphs, taken, taken[len(graphs) :], strict=False)
    ]


def _sizes(curves: Curves) -> Iterator[list[str]]:
    for name, curve in curves.items():
        for edges, ours, leiden, arcs, peak in curve:
            work = f"{arcs / edges:,.0f}", f"{peak / 2**20:.1f} MiB"
            yield [name, f"{edges:,}", duration(ours), duration(leiden), *work]


def _factors(curves: Curves) -> Iterator[list[str]]:
    for name, (small, *_, large) in curves.items():
        _, ours, leiden, arcs, peak = (b / a for a, b in zip(small, large, strict=True))
        yield [name, *map(times, (ours, peak, arcs, leiden))]


def _shuffled(graph: Graph) -> Array:
    """Return the edges in no order, since sorted rows would be quicker to number."""
    return np.random.default_rng(0).permutation(np.column_stack([graph.u, graph.v]))


def _from_arrays() -> Iterator[list[str]]:
    for name, family in {"power law": power_law, "random": random_graph}.items():
        arrays = [_shuffled(family(edges)) for edges in (MILLION, 10 * MILLION)]
        small, large = in_turns(*(partial(cluster, array, threads=1) for array in arrays))
        yield [name, duration(small), duration(large), times(large / small)]


def _plot(curves: Curves, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), dpi=120, layout="constrained")
    axes = figure.add_subplot(xlabel="edges", ylabel="seconds", title="Cold solve on one thread")
    for i, (name, curve) in enumerate(curves.items()):
        edges, ours, leiden, *_ = zip(*curve, strict=True)
        axes.loglog(edges, ours, f"C{i}o-", label=f"{name}, infoflow")
        axes.loglog(edges, leiden, f"C{i}x--", label=f"{name}, Leiden")
    axes.set_xticks(SIZES, [f"{size:,}" for size in SIZES])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(which="both", alpha=0.25)
    figure.legend(loc="outside lower center", ncols=len(curves), frameon=False, fontsize="small")
    figure.savefig(path)


def run(settings: Settings) -> None:
    warm_up()
    curves = {name: _curve(family) for name, family in FAMILIES.items()}
    header = "family | edges | time | Leiden | arcs an edge | peak memory"
    table("Time against size", header, _sizes(curves))
    header = "family | time | memory | arcs | Leiden's time"
    table("Growth from 100,000 to a million edges", header, _factors(curves))
    header = "family | 1 million edges | 10 million | growth"
    table("`cluster` of an array on one thread", header, _from_arrays())
    if settings.plot:
        _plot(curves, settings.plot)
