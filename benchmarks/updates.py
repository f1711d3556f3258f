"""What batching and the warm start gain on streams through the public `Engine`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.common import Event, Settings, chunks, duration, median_seconds, table, times
from benchmarks.events import STREAMS, one_at_a_time
from benchmarks.solving import warm_up
from infoflow import Engine


class Cost(NamedTuple):
    """Of a mean event."""

    seconds: float
    arcs: float


def in_batches(events: Sequence[Event], size: int) -> float:
    """Return the seconds an event."""
    batches = list(chunks([event[:3] for event in events], size))

    def feed() -> None:
        engine = Engine()
        for batch in batches:
            engine.apply(batch)

    return median_seconds(feed, 3) / len(events)


def _singly(events: Sequence[Event]) -> list[Cost]:
    """Return the cost with the warm start off, and on."""
    pair = Engine(), Engine()
    pair[0]._core.graph.meta["warm"] = False
    # Taking turns cancels the machine's drift.
    turns = [[one_at_a_time(e, part).sum() for e in pair] for part in chunks(events, 1000)]
    return [
        Cost(spent / len(events), engine._core.graph.meta["scanned"] / len(events))
        for engine, spent in zip(pair, np.sum(turns, axis=0), strict=True)
    ]


def run(settings: Settings) -> None:
    warm_up()
    streams = {name: settings.events(name) for name in STREAMS}
    costs = {name: _singly(events) for name, events in streams.items()}

    def batches() -> Iterator[Sequence[str]]:
        for name, (_, on) in costs.items():
            single, batched = on.seconds, in_batches(streams[name], 1000)
            yield name, f"{1 / single:,.0f}", f"{1 / batched:,.0f}", times(single / batched)

    def warm_start() -> Iterator[Sequence[str]]:
        for name, pair in costs.items():
            yield name, *(duration(c.seconds) for c in pair), *(f"{c.arcs:,.0f}" for c in pair)

    table("Batches", "stream | events/s singly | events/s by 1,000 | gain", batches())
    header = "stream | mean, off | mean, on | arcs an event, off | arcs an event, on"
    table("Warm start", header, warm_start())
