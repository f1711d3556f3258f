"""Cold solves on one thread and on two, beside Leiden."""

from collections.abc import Iterator
from statistics import geometric_mean

from benchmarks.common import Settings, duration, in_turns, table, times
from benchmarks.graphs import named
from benchmarks.leiden import prepare_leiden
from benchmarks.solving import arcs_scanned, cold_solve, warm_up

REAL = (
    "ego-facebook",
    "email-enron",
    "sx-mathoverflow",
    "soc-epinions",
    "loc-gowalla",
    "com-dblp",
)
HARD = ("facebook-wosn", "grid", "random", "planted partition")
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


def run(settings: Settings) -> None:
    warm_up()
    table("Threads", "graph | edges | 1 thread | 2 threads | gain", _separate(settings))
    table("Cold solves of real graphs", _HEADER, _real(settings))
    table("Cold solves of hard graphs", _HEADER, _hard(settings))
