"""Shards on a local Ray against the embedded engine. Each run has a fresh process."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from benchmarks.churn import churn
from benchmarks.common import MILLION, Settings, chunks, duration, run_suite, seconds, table, times
from benchmarks.footprint import memory
from benchmarks.graphs import named, power_law
from benchmarks.timing import Timed
from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.actors.runtime.ray_pool import open_core
from infoflow.cli.common.options import LEAST_LOAD
from infoflow.engine.model.graph import Graph
from infoflow.stream.engines.embedded import Embedded, load_kernels
from infoflow.stream.events.batching import batches_of
from infoflow.stream.events.updates import Batch, Encoder
from infoflow.stream.readers.reader import read_rows

MEMORY = "graph | shards | mean batch | peak MiB over idle | idle MiB | of the embedded peak"
_TURNS = 10
_UNIT = Fraction(1, 10**6)
_ENCODER = Encoder(_UNIT, None)
_CHURNED = "com-dblp", "loc-gowalla"
_SPREAD = 20_000  # edges for each shard in use: few enough that all are

Workload = Callable[[Settings], tuple[list[Batch], list[Batch]]]
"""Returns the batches that prepare the graph, and those that are timed."""


class Setup(NamedTuple):
    shards: int  # 0 for the embedded engine
    shard_edges: int = LEAST_LOAD

    def __str__(self) -> str:
        spread = ", all in use" * (self.shard_edges != LEAST_LOAD)
        return f"{self.shards}{spread}" if self.shards else "embedded"


class Run(NamedTuple):
    batch_seconds: float
    rounds: float
    loads: list[int]
    peaks: list[int]  # beyond the idle size: of the first process, then of each shard
    idle: list[int]


def mathoverflow(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    rows = read_rows(settings.path("sx-mathoverflow"))
    return [], [batch for _, batch in batches_of(rows, _ENCODER, 1000)]


def churned(name: str, settings: Settings) -> tuple[list[Batch], list[Batch]]:
    start, events = churn(named(settings, name), 45_000)
    batches = list(map(_ENCODER.encode, chunks(events, 1000)))
    return [_ENCODER.encode(start), *batches[:5]], batches[5:]


def in_random_order(graph: Graph, size: int) -> list[Batch]:
    pairs = np.column_stack([graph.u, graph.v])[np.random.default_rng(1).permutation(len(graph.u))]
    return [_ENCODER.encode(pairs[start : start + size]) for start in range(0, len(pairs), size)]


def dblp(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    return [], in_random_order(named(settings, "com-dblp"), 100_000)


def twenty_million(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    return [], in_random_order(power_law(20 * MILLION), 4 * MILLION)


def _measure(workload: Workload, settings: Settings, setup: Setup, turns: Connection) -> None:
    """Work only when given a turn. Answer each with None, and the last with the `Run`."""
    preparing, timed = workload(settings)
    load_kernels()
    make = open_core(setup.shards, None, setup.shard_edges) if setup.shards else Embedded
    with closing(make(None, _UNIT, None)) as core:
        pids = [os.getpid(), *(shard["pid"] for shard in core.shards() if setup.shards)]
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
    turns.send(Run(spent / len(timed), traffic.get("rounds", 0) / len(timed), loads, peaks, idle))


def in_turns(workload: Workload, settings: Settings, *setups: Setup) -> dict[Setup, Run]:
    """Taking turns spreads any drift in the machine's speed evenly over the runs."""
    spawn, pipes = multiprocessing.get_context("spawn"), {}
    runs: dict[Setup, Run] = {}
    for setup in setups:
        pipes[setup], theirs = spawn.Pipe()
        spawn.Process(target=_measure, args=(workload, settings, setup, theirs)).start()
        theirs.close()
        pipes[setup].recv()
    while len(runs) < len(pipes):
        for setup, pipe in pipes.items():
            pipe.send(None)
            if finished := pipe.recv():
                runs[setup] = finished
    return runs


def _rate_rows(settings: Settings) -> Iterator[Sequence[str]]:
    work: dict[str, tuple[Workload, list[Setup]]] = {
        "sx-mathoverflow": (mathoverflow, [Setup(1), Setup(4), Setup(4, _SPREAD)])
    }
    work |= {f"churn in {name}": (partial(churned, name), [Setup(2)]) for name in _CHURNED}
    for name, (workload, setups) in work.items():
        runs = in_turns(workload, settings, Setup(0), *setups)
        for setup, (taken, rounds, loads, _, _) in runs.items():
            rate, largest = times(runs[Setup(0)].batch_seconds / taken), max(loads) / sum(loads)
            yield name, str(setup), duration(taken), rate, f"{rounds:.1f}", f"{largest:.0%}"


def _path_rows(settings: Settings) -> Iterator[Sequence[str]]:
    for name in _CHURNED:
        (preparing, timed), paths = churned(name, settings), []
        for shards in (1, 8):
            pool = Timed()
            core = Coordinator(
                RecoveringPool(pool, shards, clock=lambda: 0), None, _UNIT, shard_edges=_SPREAD
            )
            for batch in preparing:
                core.apply(batch)
            core.fleet.traffic.clear()
            pool.all = pool.slowest = 0
            started = time.thread_time()
            for batch in timed:
                core.apply(batch)
            parts = time.thread_time() - started - pool.all, pool.slowest
            paths.append(sum(parts))
            cells = [duration(part / len(timed)) for part in parts]
            rounds = core.fleet.traffic["rounds"] / len(timed)
            yield name, str(shards), *cells, f"{rounds:.1f}", times(paths[0] / paths[-1])


def memory_rows(settings: Settings, workloads: dict[str, Workload]) -> Iterator[Sequence[str]]:
    for name, workload in workloads.items():
        runs = in_turns(workload, settings, Setup(0)) | in_turns(workload, settings, Setup(4))
        whole = runs[Setup(0)].peaks[0]
        for setup, (taken, _, _, peaks, idle) in runs.items():
            sizes = (
                ", ".join(f"{size / 2**20:,.0f}" for size in each) for each in (peaks, idle[:2])
            )
            parts = ", ".join(f"{peak / whole:.0%}" for peak in peaks)
            yield name, str(setup), duration(taken), *sizes, parts


def run(settings: Settings) -> None:
    for name in ("sx-mathoverflow", *_CHURNED):
        settings.path(name)  # a missing one must show here, not in another process
    header = "work | shards | batch of 1,000 | rate against embedded | rounds | largest shard"
    table("Rates", header, _rate_rows(settings))
    header = "churn in | shards | coordinator | slowest shards | rounds | against one shard"
    table("The critical path of a batch of 1,000", header, _path_rows(settings))
    workloads: dict[str, Workload] = {"com-dblp": dblp, "power law, 20 million": twenty_million}
    table("Memory", MEMORY, memory_rows(settings, workloads))
    run_suite("recovery", settings)
    run_suite("atoms", settings)
