"""Flat groups against known ones, beside Leiden."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from statistics import mean
from typing import TypeVar

import numpy as np
from sklearn.metrics import adjusted_mutual_info_score

from benchmarks.common import Event, Settings, table
from benchmarks.graphs import named
from benchmarks.leiden import UNTIL_STABLE, prepare_leiden
from benchmarks.lfr import lfr
from infoflow.engine.model.graph import Graph
from infoflow.grouping.groups import find_groups, load_kernels
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.objects import read_object

# The constants of the method were chosen on these graphs, and not on those that are held out.
CREDITS = {
    "sp-workplace2015": "Génois and Barrat, 2018, SocioPatterns",
    "sp-primaryschool": "Stehlé et al., 2011, SocioPatterns",
    "sp-highschool2013": "Mastrandrea, Fournet and Barrat, 2015, SocioPatterns",
    "football": "Girvan and Newman, 2002",
    "email-eu-core": "Yin, Benson, Leskovec and Gleich, 2017, SNAP",
    "cora": "McCallum, Nigam, Rennie and Seymore, 2000",
}
HELD_OUT = {
    "dolphins": "Lusseau et al., 2003",
    "polblogs": "Adamic and Glance, 2005",
    "wiki": "the LBC project, University of Maryland",
}
# Nodes, the range of the degrees, the range of the group sizes, and the mixing values.
PLANTED = (
    (1000, (10, 50), (10, 50), (0.1, 0.3, 0.5, 0.6, 0.7)),
    (1000, (10, 50), (20, 100), (0.3, 0.5, 0.7)),
    (5000, (10, 50), (20, 100), (0.3, 0.6)),
    (1000, (3, 30), (20, 100), (0.2, 0.4)),
    (1000, (5, 50), (100, 250), (0.2, 0.4)),
    (5000, (2, 20), (50, 500), (0.1, 0.3)),
)
GRAPH_SEEDS = (301, 302)  # none of which the method's constants were chosen on
LEIDEN_SEEDS = (1, 2, 3)
STREAMS = ("sp-workplace2015", "sp-primaryschool", "sp-highschool2013", "email-eu-temporal")
SCORES = (
    "infoflow | Leiden | known groups | ours | Leiden's | affinity | attached | time ÷ Leiden's"
)

T = TypeVar("T")
Labelled = tuple[Graph, Sequence[Hashable]]
Method = Callable[[Graph], list[int]]


def ours(graph: Graph) -> list[int]:
    return list(find_groups(graph).owner)


def leiden(graph: Graph, seed: int = 1) -> list[int]:
    return prepare_leiden(graph, UNTIL_STABLE, seed)()


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Count the CPU time of all threads, which other load on the machine disturbs least."""
    started = time.process_time()
    return work(), time.process_time() - started


def measure(graph: Graph, known: Sequence[Hashable]) -> tuple[list[float], str]:
    found, took = timed(lambda: find_groups(graph))
    runs = [timed(prepare_leiden(graph, UNTIL_STABLE, seed)) for seed in LEIDEN_SEEDS]
    theirs, times = zip(*runs, strict=True)
    return [
        adjusted_mutual_info_score(known, found.owner),
        mean(adjusted_mutual_info_score(known, groups) for groups in theirs),
        len(set(known)),
        len(found.clusters),
        mean(len(set(groups)) for groups in theirs),
        found.attached.mean(),
        took / mean(times),
    ], found.affinity


def scores(cases: Iterable[tuple[list[str], list[Labelled]]]) -> Iterator[list[str]]:
    """Yield a row of means over each case's graphs, and last the mean of the rows."""
    rows = []
    for cells, graphs in cases:
        figures, affinities = zip(*(measure(*labelled) for labelled in graphs), strict=True)
        we, they, *counts, attached, took = np.mean(figures, axis=0)
        rows.append((we, they))
        used = ", ".join(sorted(set(affinities)))
        found = [f"{we:.3f}", f"{they:.3f}", *(f"{count:.0f}" for count in counts)]
        yield [*cells, *found, used, f"{attached:.0%}", f"{took:.1f}"]
    yield ["**mean**", "", *(f"**{score:.3f}**" for score in np.mean(rows, axis=0)), *[""] * 6]


def labelled_sets(
    settings: Settings, credits: dict[str, str]
) -> Iterator[tuple[list[str], list[Labelled]]]:
    for name, credit in credits.items():
        graph = named(settings, name)
        label = dict(map(str.split, settings.path(name, ".labels").read_text().splitlines()))
        yield [name, credit], [(graph, [label[str(node)] for node in graph.names])]


def planted_sets() -> Iterator[tuple[list[str], list[Labelled]]]:
    for nodes, degrees, sizes, mixings in PLANTED:
        shape = "{:,}; {}–{}; {}–{}".format(nodes, *degrees, *sizes)
        for mixing in mixings:
            made = (lfr(nodes, degrees, sizes, mixing, seed) for seed in GRAPH_SEEDS)
            yield [shape, str(mixing)], [(graph, known.tolist()) for graph, known in made]


def change(events: Sequence[Event], steps: int, method: Method) -> float:
    """A window holds a fifth of the events, and takes `steps` steps to move by its own length."""
    length = len(events) // 5
    groupings = []
    for start in range(0, len(events) - length + 1, length // steps):
        rows = [event[:3] for event in events[start : start + length]]
        graph = collect(read_object(rows, "weight"))
        groupings.append(dict(zip(graph.names, method(graph), strict=True)))
    return mean(1 - agreement(before, after) for before, after in pairwise(groupings))


def agreement(before: dict[Hashable, int], after: dict[Hashable, int]) -> float:
    both = [(group, after[node]) for node, group in before.items() if node in after]
    return float(adjusted_mutual_info_score(*zip(*both, strict=True)))


def changes(settings: Settings) -> Iterator[list[str]]:
    for name in STREAMS:
        events = settings.events(name)
        found = (change(events, steps, method) for steps in (10, 1) for method in (ours, leiden))
        yield [name, *(f"{value:.3f}" for value in found)]


def large_graphs(settings: Settings) -> Iterator[list[str]]:
    for name in ("email-enron", "soc-epinions"):
        graph = named(settings, name)
        found, took = timed(partial(find_groups, graph))
        theirs, leidens = timed(prepare_leiden(graph, UNTIL_STABLE))
        _, brief = timed(prepare_leiden(graph))
        counts = len(graph.weight), len(found.clusters), len(set(theirs))
        yield [name, *(f"{n:,}" for n in counts), f"{took / leidens:.1f}", f"{took / brief:.1f}"]


def run(settings: Settings) -> None:
    load_kernels()
    table(
        "Groups of held-out LFR graphs",
        f"nodes; degrees; sizes | mixing | {SCORES}",
        scores(planted_sets()),
    )
    for kind, credits in ("held-out graphs", HELD_OUT), ("the graphs of the design", CREDITS):
        rows = scores(labelled_sets(settings, credits))
        table(f"Groups of {kind}", f"graph | credit | {SCORES}", rows)
    table(
        "Change of the groups between windows",
        "stream | infoflow, sliding | Leiden, sliding | infoflow, disjoint | Leiden, disjoint",
        changes(settings),
    )
    table(
        "Groups of large graphs",
        "graph | edges | groups | Leiden's | time ÷ Leiden's | ÷ that of two iterations",
        large_graphs(settings),
    )
