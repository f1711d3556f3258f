"""One event at a time through the public `Engine`, beside solving the final graph again."""

import math
import time
from collections.abc import Sequence

import numpy as np

from benchmarks.common import Event, Settings, chunks, duration, seconds, table, times
from benchmarks.leiden import prepare_leiden
from benchmarks.solving import cold_solve, warm_up
from infoflow import Engine
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph

STREAMS = ("collegemsg", "email-eu-temporal", "sx-mathoverflow")
_TURNS = 5
_HEADER = (
    "stream | events | final edges | mean | median | 99th percentile | cold solve | Leiden"
    " | Leiden ÷ mean"
)


def one_at_a_time(engine: Engine, events: Sequence[Event]) -> Array:
    """Return the seconds that each `add` took."""
    clock, add = time.perf_counter, engine.add
    stamps = [clock()]
    for u, v, w, t in events:
        add(u, v, w, t)
        stamps.append(clock())
    return np.diff(stamps)


def _final_graph(events: Sequence[Event], window: str | None) -> Graph:
    engine = Engine(window)
    engine.apply(events)
    return engine._core.graph.snapshot().graph


def _measure(events: Sequence[Event], window: str | None) -> list[str]:
    graph, engine = _final_graph(events, window), Engine(window)
    rivals = cold_solve(graph), prepare_leiden(graph)
    parts, turns = [], []
    for part in chunks(events, math.ceil(len(events) / _TURNS)):
        parts.append(one_at_a_time(engine, part))
        turns.append(list(map(seconds, rivals)))
    each, (cold, leiden) = np.concatenate(parts), np.median(turns, axis=0)
    figures = map(duration, (each.mean(), np.median(each), np.quantile(each, 0.99), cold, leiden))
    return [f"{len(events):,}", f"{len(graph.u):,}", *figures, times(leiden / each.mean())]


def run(settings: Settings) -> None:
    warm_up()
    streams = {name: settings.events(name) for name in STREAMS}
    growing = ([name, *_measure(events, None)] for name, events in streams.items())
    table("One event at a time", _HEADER, growing)
    windowed = ([name, *_measure(events, "30d")] for name, events in streams.items())
    table("One event at a time under a 30-day window", _HEADER, windowed)
