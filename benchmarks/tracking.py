"""Tracked groups beside Leiden: their score, how much they change, and what they cost."""

import random
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from statistics import mean
from typing import Any, NamedTuple

import igraph
import numpy as np
from sklearn.metrics import adjusted_mutual_info_score

from benchmarks.churn import churn
from benchmarks.common import Settings, chunks, duration, peak_bytes, seconds, table, times
from benchmarks.graphs import named
from benchmarks.groups import CREDITS, HELD_OUT, agreement, labelled_sets
from benchmarks.lfr import lfr
from benchmarks.solving import warm_up
from infoflow import Engine
from infoflow.engine.model.graph import Graph
from infoflow.stream.engines.embedded import load_tracking_kernels

_BATCHES, _WINDOW, _SETTLED = 100, 20, 20  # changes count once so many batches have come
_PLANTED = (
    ((10, 50), (10, 50), 0.3),
    ((10, 50), (10, 50), 0.6),
    ((10, 50), (20, 100), 0.5),
    ((3, 30), (20, 100), 0.2),
    ((3, 30), (20, 100), 0.4),
    ((5, 50), (100, 250), 0.3),
)
_SEED = 311  # on which no constant was chosen

Rows = Sequence[tuple[Any, ...]]
Labels = dict[Hashable, int]


class Case(NamedTuple):
    name: str
    batches: list[Rows]
    known: dict[Hashable, Hashable]


def _in_batches(rows: Rows) -> list[Rows]:
    return list(chunks([row[:3] for row in rows if row[0] != row[1]], -(-len(rows) // _BATCHES)))


def _shuffled(graph: Graph) -> Rows:
    names = graph.names
    rows = [(names[u], names[v], 1) for u, v in zip(graph.u, graph.v, strict=True)]
    return random.Random(1).sample(rows, len(rows))


def _labelled(settings: Settings, credits: dict[str, str]) -> Iterator[Case]:
    for (name, _), [(graph, labels)] in labelled_sets(settings, credits):
        known = dict(zip(graph.names, labels, strict=True))
        if not name.startswith("sp-"):
            yield Case(name, _in_batches(_shuffled(graph)), known)
            continue
        batches = _in_batches(settings.events(name))
        yield Case(f"{name}, growing", batches, known)
        expiries: list[Rows] = [[]] * _WINDOW
        expiries += ([(u, v, -w) for u, v, w in batch] for batch in batches)
        yield Case(
            f"{name}, window", [[*a, *b] for a, b in zip(batches, expiries, strict=False)], known
        )


def _planted() -> Iterator[Case]:
    for degrees, sizes, mixing in _PLANTED:
        graph, known = lfr(1000, degrees, sizes, mixing, _SEED)
        name = "LFR {}–{}; {}–{}; {}".format(*degrees, *sizes, mixing)
        yield Case(name, _in_batches(_shuffled(graph)), dict(enumerate(known.tolist())))


def _tracked(batches: list[Rows]) -> Iterator[Labels]:
    engine = Engine(track=True)
    for batch in batches:
        engine.apply(batch)
        groups = engine.tracked_groups()
        yield groups.labels() | {node: ~i for i, node in enumerate(groups.ungrouped)}


def _leiden(batches: list[Rows], warm: bool) -> Iterator[Labels]:
    weights, labels = Counter[tuple[Any, ...]](), Labels()
    for batch in batches:
        for u, v, w in batch:
            weights[min(u, v), max(u, v)] += w
        network = igraph.Graph.TupleList(((*p, w) for p, w in (+weights).items()), weights=True)
        names = network.vs["name"]
        before = [labels.get(name, ~i) if warm else i for i, name in enumerate(names)]
        start = np.unique(before, return_inverse=True)[1].tolist()
        random.seed(1)
        found = network.community_leiden("modularity", weights="weight", initial_membership=start)
        labels = dict(zip(names, found.membership, strict=True))
        yield labels


def _judged(groupings: Iterator[Labels], case: Case) -> tuple[float, float, float]:
    """Return the final score, the mean change and the worst."""
    seen = list(groupings)[_SETTLED:]
    changes = [1 - agreement(before, after) for before, after in pairwise(seen)]
    known = [case.known[node] for node in seen[-1]]
    return adjusted_mutual_info_score(known, list(seen[-1].values())), mean(changes), max(changes)


def _quality(cases: Sequence[Case]) -> Iterator[list[str]]:
    rows = []
    for case in cases:
        runs = _tracked(case.batches), _leiden(case.batches, True), _leiden(case.batches, False)
        rows.append(np.array([_judged(run, case) for run in runs]).T)
        yield [case.name, *(" / ".join(f"{x:.3f}" for x in figures) for figures in rows[-1])]
    score, change, worst = means = np.mean(rows, axis=0)
    yield ["**mean**", *(" / ".join(f"{x:.3f}" for x in figures) for figures in means)]
    yield [
        "target",
        _verdict("at least Leiden's", score[0] >= max(score[1:])),
        _verdict("⅔ of warm Leiden's", 3 * change[0] <= 2 * change[1]),
        _verdict("below warm Leiden's", worst[0] < worst[1]),
    ]


def _verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else 'MISSED'}"


def _rate(name: str, start: Rows, batches: Sequence[Rows], window: str | None = None) -> list[str]:
    def took(track: bool) -> float:
        engine = Engine(window, track=track)
        engine.apply(start)
        return seconds(lambda: [engine.send(batch) for batch in batches])

    plain, tracked, events = took(False), took(True), sum(map(len, batches))
    rates = (f"{events / taken:,.0f}" for taken in (plain, tracked))
    return [name, *rates, times(plain / tracked), _verdict("0.5", tracked <= 2 * plain)]


def _rates(settings: Settings) -> Iterator[list[str]]:
    for name in "collegemsg", "email-eu-temporal", "sx-mathoverflow":
        batches = list(chunks(settings.events(name), 1000))
        yield _rate(f"{name}, by 1,000", [], batches)
        yield _rate("the same, window of 30 days", [], batches, "30d")
    for name in "soc-epinions", "com-dblp":
        graph = named(settings, name)
        start, events = churn(graph, 60_000)
        yield _rate(f"churn in {name}, singly", start, list(chunks(events[:10_000], 1)))
        yield _rate("the same, by 1,000", start, list(chunks(events, 1000)))
        yield _rate(f"all of {name}, by 10,000", [], list(chunks(start, 10_000)))
        yield _rate("the same, in one batch", [], [start])


def _queries(settings: Settings) -> Iterator[list[str]]:
    for name in "email-enron", "com-dblp":
        rows = _shuffled(named(settings, name))
        engine = Engine(track=True)
        engine.apply(rows)
        took = seconds(engine.tracked_groups), seconds(engine.groups)
        more = peak_bytes(_copier(engine)) / len(rows)
        yield [name, f"{len(engine.tracked_groups()):,}", *map(duration, took), f"{more:.0f}"]


def _copier(engine: Engine) -> Callable[[], None]:
    """Rebuilding the tracker allocates all of it, and for a moment a list of the edges."""
    assert engine._core.tracker
    return engine._core.tracker.renumber


def run(settings: Settings) -> None:
    warm_up()
    load_tracking_kernels()
    header = "stream | final score | mean change | worst change"
    title = "Tracked groups / Leiden from its last result / Leiden anew"
    held_out = [*_labelled(settings, HELD_OUT), *_planted()]
    table(f"{title}: held out", header, _quality(held_out))
    table(f"{title}: of the design", header, _quality(list(_labelled(settings, CREDITS))))
    table("Events a second", "work | plain | tracked | share | target", _rates(settings))
    header = "graph | groups | `tracked_groups()` | `groups()` | peak bytes an edge"
    table("Queries and memory", header, _queries(settings))
