"""The embedded engine against 1, 2 and 4 shards on a local Ray. Each run has a fresh process."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from benchmarks.common import Settings, chunks, seconds, table, times
from benchmarks.footprint import memory
from benchmarks.graphs import named
from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.runtime.ray_pool import open_core
from infoflow.stream.engines.embedded import Embedded, load_kernels
from infoflow.stream.events.batching import batches_of
from infoflow.stream.events.updates import Batch, Encoder
from infoflow.stream.readers.reader import read_rows

_TURNS = 50
_UNIT = Fraction(1, 10**6)
_ENCODER = Encoder(_UNIT, windowed=False)
Workload = Callable[[Settings], tuple[list[Batch], list[Batch]]]
"""Returns the batches that prepare the graph, and those that are timed."""


class Run(NamedTuple):
    rate: float
    traffic: dict[str, int]
    loads: list[int]
    peaks: list[int]  # beyond the idle size: of the first process, then of each shard
    idle: list[int]


def mathoverflow(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    rows = read_rows(settings.path("sx-mathoverflow"))
    return [], [batch for _, batch in batches_of(rows, _ENCODER, 1000)]


def separated_groups(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    """40 groups of 500 nodes, with one event in a thousand between groups."""
    rng, events = np.random.default_rng(1), 300_000
    u, v = rng.integers(40, size=events) * 500 + rng.integers(500, size=(2, events))
    v = np.where(rng.random(events) < 0.001, rng.integers(20_000, size=events), v)
    batches = list(
        map(_ENCODER.encode, chunks(list(zip(u.tolist(), v.tolist(), strict=True)), 1000))
    )
    return batches[:200], batches[200:]


def million_edges(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    graph = named(settings, "com-dblp")
    order = np.random.default_rng(1).permutation(len(graph.u))
    pairs = list(zip(graph.u[order].tolist(), graph.v[order].tolist(), strict=True))
    return [], list(map(_ENCODER.encode, chunks(pairs, 100_000)))


def _measure(workload: Workload, settings: Settings, shards: int, turns: Connection) -> None:
    """Work only when given a turn. Answer each with None, and the last with the `Run`."""
    preparing, timed = workload(settings)
    load_kernels()
    with closing((open_core(shards, None) if shards else Embedded)(None, _UNIT)) as core:
        pids = [os.getpid(), *(shard["pid"] for shard in core.shards() if shards)]
        for pid in pids:
            with open(f"/proc/{pid}/clear_refs", "w") as peak:
                peak.write("5")  # forget the peak so far
        idle = [memory("VmRSS", pid) for pid in pids]
        traffic = core.fleet.traffic if isinstance(core, Coordinator) else {}
        for batch in preparing:
            core.apply(batch)
        traffic.clear()
        spent = 0.0
        for some in chunks(timed, -(-len(timed) // _TURNS)):
            turns.send(None)
            turns.recv()
            spent += sum(seconds(partial(core.apply, batch)) for batch in some)
        peaks = [memory("VmHWM", pid) - size for pid, size in zip(pids, idle, strict=True)]
        loads = [shard["edges"] for shard in core.shards()]
    turns.send(
        Run(sum(len(batch.rows) for batch in timed) / spent, dict(traffic), loads, peaks, idle)
    )


def _in_turns(workload: Workload, settings: Settings) -> dict[int, Run]:
    """Taking turns spreads any drift in the machine's speed evenly over the runs."""
    spawn, pipes = multiprocessing.get_context("spawn"), {}
    runs: dict[int, Run] = {}
    for shards in (0, 1, 2, 4):
        pipes[shards], theirs = spawn.Pipe()
        spawn.Process(target=_measure, args=(workload, settings, shards, theirs)).start()
        theirs.close()
        pipes[shards].recv()
    while len(runs) < len(pipes):
        for shards, pipe in pipes.items():
            pipe.send(None)
            if finished := pipe.recv():
                runs[shards] = finished
    return runs


def _rows(workload: Workload, settings: Settings) -> Iterator[Sequence[str]]:
    runs = _in_turns(workload, settings)
    for shards, (rate, traffic, loads, peaks, idle) in runs.items():
        messages = ["–"] * 4
        if shards:
            messages = [
                times(rate / runs[1].rate),
                f"{traffic['rounds'] / traffic['batches']:.1f}",
                f"{traffic['bytes'] / traffic['batches'] / 1000:,.0f}",
                f"{traffic['local_updates'] / traffic['updates']:.0%}",
            ]
        sizes = (", ".join(f"{size / 2**20:.0f}" for size in each) for each in (peaks, idle[:2]))
        largest = f"{max(loads) / sum(loads):.0%}"
        yield str(shards or "embedded"), f"{rate:,.0f}", *messages, largest, *sizes


def run(settings: Settings) -> None:
    for name in ("sx-mathoverflow", "com-dblp"):
        settings.path(name)  # a missing one must show here, not in another process
    header = (
        "shards | events/s | against 1 shard | rounds a batch | kB a batch | settled on one shard"
        " | largest shard | peak MiB over idle | idle MiB"
    )
    table("Shards on `sx-mathoverflow`", header, _rows(mathoverflow, settings))
    table("Shards on separated groups", header, _rows(separated_groups, settings))
    table("Shards on a million edges", header, _rows(million_edges, settings))
