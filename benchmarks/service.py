"""A real `infoflow serve` process: ingest, queries under load, restarts and memory."""

import http.client
import json
import multiprocessing
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from fractions import Fraction
from itertools import repeat
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

import msgpack
import numpy as np

import infoflow
from benchmarks.common import (
    Event,
    Settings,
    chunks,
    duration,
    median_seconds,
    seconds,
    table,
    times,
)
from benchmarks.events import STREAMS
from benchmarks.footprint import memory
from benchmarks.graphs import random_graph
from benchmarks.solving import warm_up
from benchmarks.updates import in_batches
from infoflow.engine.model.graph import Graph
from infoflow.engine.solver.cold import solve_edges
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable import ledger

BATCH = 1000
PRODUCERS = 4
JSON, MSGPACK = "application/json", "application/msgpack"
ENCODERS: dict[str, Callable[[Any], bytes]] = {
    JSON: lambda body: json.dumps(body).encode(),
    MSGPACK: msgpack.packb,
}


class Server(NamedTuple):
    port: int
    pid: int


@contextmanager
def serving(folder: Path | None = None, *options: str) -> Iterator[Server]:
    """Run a server, by default on a new folder, and stop it cleanly."""
    with tempfile.TemporaryDirectory() as scratch, (Path(scratch) / "log").open("w") as log:
        data = folder or Path(scratch) / "data"
        command = [sys.executable, "-m", "infoflow", "serve", "--data", str(data), "--port", "0"]
        with subprocess.Popen([*command, *options], stderr=log) as process:
            try:
                yield Server(_await_port(process, Path(log.name)), process.pid)
            finally:
                process.terminate()


def _await_port(process: subprocess.Popen[bytes], log: Path) -> int:
    while not (found := re.search(r"serving on http://\S+:(\d+)\D", log.read_text())):
        if process.poll() is not None:
            raise RuntimeError(f"the server did not start:\n{log.read_text()}")
        time.sleep(0.01)
    return int(found[1])


def connect(server: Server) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection("127.0.0.1", server.port))


def _answer(connection: http.client.HTTPConnection) -> bytes:
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise RuntimeError(f"the server answered {response.status}: {body!r}")
    return body


def send(server: Server, bodies: Iterable[bytes], media: str = MSGPACK) -> None:
    """Post each body once the one before it is acknowledged."""
    with connect(server) as connection:
        for body in bodies:
            connection.request("POST", "/v1/updates", body, {"Content-Type": media})
            _answer(connection)


def encode(events: Sequence[Event], media: str, producers: int = 1) -> list[list[bytes]]:
    """Deal the batches out to the producers in turn, and return the bodies of each."""
    bodies: list[list[bytes]] = [[] for _ in range(producers)]
    for i, batch in enumerate(chunks(events, BATCH)):
        turn, producer = divmod(i, producers)
        updates = [{"u": u, "v": v, "w": w} for u, v, w, _ in batch]
        body = {"updates": updates, "producer": f"p{producer}", "sequence": turn + 1}
        bodies[producer].append(ENCODERS[media](body))
    return bodies


def ingest_seconds(server: Server, bodies: list[list[bytes]], media: str) -> float:
    with ThreadPoolExecutor(len(bodies)) as pool:
        return seconds(lambda: list(pool.map(send, repeat(server), bodies, repeat(media))))


def ingest_row(name: str, events: Sequence[Event], runs: int = 3) -> Sequence[str]:
    def rate(media: str, producers: int) -> float:
        bodies, spent = encode(events, media, producers), []
        for _ in range(runs):
            with serving() as server:
                spent.append(ingest_seconds(server, bodies, media))
        return len(events) / statistics.median(spent)

    engine = 1 / in_batches(events, BATCH)
    rates = rate(JSON, 1), rate(MSGPACK, 1), rate(MSGPACK, PRODUCERS)
    return name, f"{engine:,.0f}", *(f"{each:,.0f} ({each / engine:.0%})" for each in rates)


def _query_until_told(server: Server, nodes: list[str], pipe: Connection) -> None:
    rng, spent = random.Random(1), []
    with connect(server) as connection:
        pipe.send("ready")
        while not pipe.poll(0.002):
            started = time.perf_counter()
            connection.request("GET", f"/v1/node?{urlencode({'id': rng.choice(nodes)})}")
            _answer(connection)
            spent.append(time.perf_counter() - started)
    pipe.send(spent)


def query_row(name: str, events: Sequence[Event], producers: int) -> Sequence[object]:
    """Another process asks for nodes of the stream's first tenth while the rest goes in."""
    known, rest = events[: len(events) // 10], events[len(events) // 10 :]
    nodes = sorted({node for u, v, _, _ in known if u != v for node in (u, v)})
    bodies = encode(rest, JSON, producers)
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with serving() as server:
        send(
            server, [msgpack.packb({"updates": [{"u": u, "v": v, "w": w} for u, v, w, _ in known]})]
        )
        asker = context.Process(target=_query_until_told, args=(server, nodes, theirs), daemon=True)
        asker.start()
        theirs.close()
        ours.recv()
        rate = len(rest) / ingest_seconds(server, bodies, JSON)
        ours.send("stop")
        spent = ours.recv()
        asker.join()
    figures = map(duration, np.quantile(spent, [0.5, 0.99, 1]))
    return name, producers, f"{rate:,.0f}", f"{len(spent):,}", *figures


def _edge_bodies(graph: Graph) -> Iterator[bytes]:
    pairs = list(zip(graph.u.tolist(), graph.v.tolist(), strict=True))
    for part in chunks(pairs, 1_000_000):
        yield msgpack.packb({"updates": [{"u": str(u), "v": str(v)} for u, v in part]})


def _recovery_seconds(folder: Path, edges: int) -> float:
    started = time.perf_counter()
    writer = Writer(folder, ledger.Settings(None, Fraction(1, 10**6), "wall"))
    spent = time.perf_counter() - started
    writer.close()
    if writer.replica.status().edges != edges:
        raise RuntimeError(f"recovered {writer.replica.status().edges} edges, not {edges}")
    return spent


def _start_seconds(folder: Path | None) -> float:
    started = time.perf_counter()
    with serving(folder):
        return time.perf_counter() - started


def restart_row(name: str, graph: Graph, runs: int = 3) -> Sequence[str]:
    """The graph has unit weights. The cold solve starts from arrays, and so reads nothing."""
    cold = median_seconds(
        lambda: solve_edges(len(graph.names), graph.u, graph.v, graph.weight), runs
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder, edges = Path(scratch), len(graph.u)
        with serving(folder) as server:
            send(server, _edge_bodies(graph))
        recovery = statistics.median(_recovery_seconds(folder, edges) for _ in range(runs))
        whole, empty = (
            statistics.median(_start_seconds(data) for _ in range(runs)) for data in (folder, None)
        )
    recovering = duration(cold), duration(recovery), times(cold / recovery)
    return name, f"{edges:,}", *recovering, duration(whole), times(cold / whole), duration(empty)


def _passing_ids(start: int, stop: int) -> Iterator[bytes]:
    """One event a second. A node takes part for about 1,000 seconds, and never returns."""
    for first in range(start, stop, BATCH):
        stamps = np.arange(first, min(first + BATCH, stop))
        u, v = stamps // 5 + np.random.default_rng(first).integers(200, size=(2, len(stamps)))
        rows = zip(u.tolist(), v.tolist(), stamps.tolist(), strict=True)
        yield msgpack.packb({"updates": [{"u": f"n{u}", "v": f"n{v}", "t": t} for u, v, t in rows]})


def memory_rows(events: int, window: int) -> Iterator[Sequence[str]]:
    step = events // 5
    with serving(None, "--window", str(window), "--clock", "event") as server:
        for stop in range(step, events + 1, step):
            send(server, _passing_ids(stop - step, stop))
            with connect(server) as connection:
                connection.request("GET", "/v1/status")
                status = json.loads(_answer(connection))
            sizes = (f"{memory(field, server.pid) / 2**20:.0f}" for field in ("VmRSS", "VmHWM"))
            yield f"{stop:,}", f"{status['nodes']:,}", f"{status['edges']:,}", *sizes


def run(settings: Settings) -> None:
    warm_up()
    streams = {name: settings.events(name) for name in STREAMS}
    header = f"stream | `Engine` | JSON | MessagePack | MessagePack, {PRODUCERS} producers"
    rows = (ingest_row(name, events) for name, events in streams.items())
    table("Durable ingest, in events a second", header, rows)

    header = "stream | producers | events/s | queries | median | 99th percentile | slowest"
    loads = [(name, producers) for name in STREAMS[1:] for producers in (1, PRODUCERS)]
    table("Node queries under ingest", header, (query_row(s, streams[s], n) for s, n in loads))

    def restarts() -> Iterator[Sequence[str]]:
        yield restart_row("random", random_graph(1_000_000))
        yield restart_row("com-dblp", infoflow.cluster(settings.path("com-dblp"))._view.graph)

    header = (
        "graph | edges | cold solve | recovering the folder | cold ÷ recovering | "
        "whole start | cold ÷ whole start | start on an empty folder"
    )
    table("Restart", header, restarts())
    header = "events | nodes | edges | resident MiB | peak MiB"
    table("Memory under a window", header, memory_rows(5_000_000, window=20_000))
