"""One atom on four shards: its rounds, bytes, critical path and memory."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from benchmarks.churn import churn
from benchmarks.common import MILLION, Settings, chunks, duration, seconds, table, times
from benchmarks.graphs import named, random_graph
from benchmarks.shards import MEMORY, in_random_order, memory_rows
from benchmarks.solving import cold_solve
from benchmarks.timing import Timed
from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.actors.runtime import warmup
from infoflow.stream.engines.embedded import Embedded, load_kernels
from infoflow.stream.events.updates import Batch, Encoder

_SHARDS, _UNIT = 4, Fraction(1, 10**6)
_BATCHES = {"random": 20, "planted partition": 20, "grid": 3}  # of 100 events
_TARGETS = "at most 50%", "500; of a batch, 50", "", "", "", "", "2× from cold"


def _measured(core: Coordinator, hosts: Timed, embedded: Embedded, batch: Batch) -> Counter[str]:
    core.fleet.traffic.clear()
    hosts.all = hosts.slowest = 0
    started = time.thread_time()
    expected = embedded.apply(batch)
    between = time.thread_time()
    found = core.apply(batch)
    path = time.thread_time() - between - hosts.all + hosts.slowest
    if found.to_dict() != expected.to_dict():
        raise AssertionError("the shards' changes differ from the embedded engine's")
    micro = {"path": int(path * 1e6), "embedded": int((between - started) * 1e6)}
    return core.fleet.traffic + Counter(micro)


def _rows(settings: Settings) -> Iterator[Sequence[str]]:
    encode = Encoder(_UNIT, None).encode
    for name, count in _BATCHES.items():
        graph = named(settings, name)
        start, events = churn(graph, 100 * count)
        start.sort()  # as files list a graph; docs/deployment.md says why that matters to a mesh
        hosts, embedded = Timed(), Embedded(None, _UNIT)
        pool = RecoveringPool(hosts, _SHARDS, clock=lambda: 0)
        core = Coordinator(pool, None, _UNIT, shard_edges=-(-len(start) // _SHARDS))
        cold = f"from cold (the solver alone: {duration(seconds(cold_solve(graph)))})"
        for work, batches in (cold, [start]), ("a batch of 100", list(chunks(events, 100))):
            sums = sum(
                (_measured(core, hosts, embedded, encode(b)) for b in batches), Counter[str]()
            )
            mean = {key: total / len(batches) for key, total in sums.items()}
            yield (
                f"{name}, {work}",
                f"{max(core.fleet.loads) / sum(core.fleet.loads):.0%}",
                f"{mean['rounds']:.0f}",
                *(f"{mean[key] / 1e6:.1f}" for key in ("bytes", "mailed")),
                *(duration(mean[key] / 1e6) for key in ("path", "embedded")),
                times(mean["path"] / mean["embedded"]),
            )
    yield "target", *_TARGETS


def ten_million(settings: Settings) -> tuple[list[Batch], list[Batch]]:
    return [], in_random_order(random_graph(10 * MILLION), 4 * MILLION)


def run(settings: Settings) -> None:
    load_kernels()
    warmup.load_kernels()
    header = (
        "work | largest shard | rounds | MB through the coordinator | MB between shards | "
        "critical path | embedded | path ÷ embedded"
    )
    table("One atom on four shards", header, _rows(settings))
    rows = memory_rows(settings, {"random, 10 million": ten_million})
    table("Its memory on a local Ray (target: 50%)", MEMORY, rows)
