"""Updates through the public `Engine`: singly, in batches, and with the warm start off."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.common import Event, Settings, chunks, duration, median_seconds, table, times
from infoflow import Engine
from infoflow.engine.arrays import Array
from infoflow.engine.cold import solve_edges

STREAMS = ("collegemsg", "email-eu-temporal", "sx-mathoverflow")


def one_at_a_time(engine: Engine, events: Sequence[Event]) -> Array:
    """Return the seconds that each `add` took."""
    clock, add = time.perf_counter, engine.add
    stamps = [clock()]
    for u, v, w, t in events:
        add(u, v, w, t)
        stamps.append(clock())
    return np.diff(stamps)


def in_batches(events: Sequence[Event], size: int) -> float:
    """Return the seconds an event."""
    batches = list(chunks([event[:3] for event in events], size))

    def feed() -> None:
        engine = Engine()
        for batch in batches:
            engine.apply(batch)

    return median_seconds(feed, 3) / len(events)


def cold_seconds(engine: Engine) -> float:
    graph = engine._core.graph.snapshot().graph
    return median_seconds(lambda: solve_edges(len(graph.names), graph.u, graph.v, graph.weight))


def warm_up() -> None:
    """Load every kernel, those that enlarge the arrays too."""
    engine = Engine(window=1)
    engine.apply([(i, i + 1, 1, 0) for i in range(20_000)])
    engine.advance(2)


def run(settings: Settings) -> None:
    warm_up()
    streams = {name: settings.events(name) for name in STREAMS}
    engines = {name: Engine() for name in streams}
    spent = {name: one_at_a_time(engines[name], events) for name, events in streams.items()}

    def singles() -> Iterator[Sequence[str]]:
        for name, each in spent.items():
            cold = cold_seconds(engines[name])
            figures = each.mean(), np.median(each), np.quantile(each, 0.99), cold
            yield name, f"{len(each):,}", *map(duration, figures), times(cold / each.mean())

    def batches() -> Iterator[Sequence[str]]:
        for name, events in streams.items():
            single, batched = spent[name].mean(), in_batches(events, 1000)
            yield name, f"{1 / single:,.0f}", f"{1 / batched:,.0f}", times(single / batched)

    def warm_start() -> Iterator[Sequence[str]]:
        for name, events in streams.items():
            pair = Engine(), Engine()
            pair[0]._core.graph.meta["warm"] = False
            # Taking turns cancels the machine's drift.
            turns = [[one_at_a_time(e, part).sum() for e in pair] for part in chunks(events, 1000)]
            means = np.sum(turns, axis=0) / len(events)
            arcs = [engine._core.graph.meta["scanned"] / len(events) for engine in pair]
            yield name, *map(duration, means), *(f"{count:,.0f}" for count in arcs)

    header = "stream | events | mean | median | 99th percentile | cold solve | cold ÷ mean"
    table("One event at a time", header, singles())
    table("Batches", "stream | events/s singly | events/s by 1,000 | gain", batches())
    header = "stream | mean, off | mean, on | arcs an event, off | arcs an event, on"
    table("Warm start", header, warm_start())
