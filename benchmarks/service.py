"""A real `infoflow serve` process: ingest, backlogs, queries under load, restarts and memory."""

import json
import multiprocessing
import random
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import repeat
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import msgpack
import numpy as np

import infoflow
from benchmarks import backlog
from benchmarks.backlog import load
from benchmarks.common import (
    Event,
    Settings,
    chunks,
    duration,
    seconds,
    table,
    times,
)
from benchmarks.events import STREAMS
from benchmarks.footprint import memory
from benchmarks.graphs import random_graph
from benchmarks.serving import JSON, MSGPACK, Server, answer, connect, send, serving
from benchmarks.solving import warm_up
from infoflow.engine.model.graph import Graph
from infoflow.engine.solver.cold import solve_edges
from infoflow.service.client.outgoing import body_of
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable import ledger

BATCH = 1000
PRODUCERS = 4


def _rows(batch: Sequence[Event]) -> dict[str, Any]:
    return {"updates": [{"u": u, "v": v, "w": w} for u, v, w, _ in batch]}


def _columns(batch: Sequence[Event]) -> dict[str, Any]:
    u, v, w, _ = zip(*batch, strict=True)
    return body_of({"u": np.array(u), "v": np.array(v), "w": np.array(w)})


def encode(events: Sequence[Event], media: str, size: int, producers: int = 1) -> list[list[bytes]]:
    """Deal the batches out to the producers in turn, as rows in JSON or else as packed columns."""
    bodies: list[list[bytes]] = [[] for _ in range(producers)]
    for i, batch in enumerate(chunks(events, size)):
        turn, producer = divmod(i, producers)
        numbers = {"producer": f"p{producer}", "sequence": turn + 1}
        if media == JSON:
            bodies[producer].append(json.dumps(_rows(batch) | numbers).encode())
        else:
            bodies[producer].append(msgpack.packb(_columns(batch) | numbers))
    return bodies


def ingest_seconds(server: Server, bodies: list[list[bytes]], media: str) -> float:
    with ThreadPoolExecutor(len(bodies)) as pool:
        return seconds(lambda: list(pool.map(send, repeat(server), bodies, repeat(media))))


def ingest_row(name: str, events: Sequence[Event], size: int) -> Sequence[str]:
    def rate(media: str) -> float:
        bodies = encode(events, media, size)
        with serving() as server:
            return len(events) / ingest_seconds(server, bodies, media)

    batches, live = list(chunks([event[:3] for event in events], size)), infoflow.Engine()
    engine = len(events) / seconds(lambda: list(map(live.send, batches)))
    cells = (f"{each:,.0f} ({each / engine:.0%})" for each in (rate(JSON), rate(MSGPACK)))
    return name, f"{size:,}", f"{engine:,.0f}", *cells


def _query_until_told(server: Server, nodes: list[str], pipe: Connection) -> None:
    rng, spent = random.Random(1), []
    with connect(server) as connection:
        pipe.send("ready")
        while not pipe.poll(0.002):
            started = time.perf_counter()
            connection.request("GET", f"/v1/node?{urlencode({'id': rng.choice(nodes)})}")
            answer(connection)
            spent.append(time.perf_counter() - started)
    pipe.send(spent)


def query_row(name: str, events: Sequence[Event], producers: int) -> Sequence[object]:
    """Another process asks for nodes of the stream's first tenth while the rest goes in."""
    known, rest = events[: len(events) // 10], events[len(events) // 10 :]
    nodes = sorted({node for u, v, _, _ in known if u != v for node in (u, v)})
    bodies = encode(rest, JSON, BATCH, producers)
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with serving() as server:
        send(server, [msgpack.packb(_rows(known))])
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


def restart_row(name: str, graph: Graph) -> Sequence[str]:
    """The graph has unit weights. The cold solve starts from arrays, and so reads nothing."""
    cold = seconds(lambda: solve_edges(len(graph.names), graph.u, graph.v, graph.weight))
    with tempfile.TemporaryDirectory() as scratch:
        folder, edges = Path(scratch), len(graph.u)
        with serving(folder) as server:
            load(server, graph.u, graph.v)
        recovery = _recovery_seconds(folder, edges)
        whole, empty = _start_seconds(folder), _start_seconds(None)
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
                status = json.loads(answer(connection))
            sizes = (f"{memory(field, server.pid) / 2**20:.0f}" for field in ("VmRSS", "VmHWM"))
            yield f"{stop:,}", f"{status['nodes']:,}", f"{status['edges']:,}", *sizes


def run(settings: Settings) -> None:
    warm_up()
    streams = {name: settings.events(name) for name in STREAMS}
    header = "stream | events a request | `Engine` | rows in JSON | packed columns"
    loads = [*((name, BATCH) for name in STREAMS), *((name, 10 * BATCH) for name in STREAMS[1:])]
    rows = (ingest_row(name, streams[name], size) for name, size in loads)
    table("Durable ingest from one producer, in events a second", header, rows)
    backlog.run(settings)

    header = "stream | producers | events/s | queries | median | 99th percentile | slowest"
    loads = [(STREAMS[1], producers) for producers in (1, PRODUCERS)]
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
    table("Memory under a window", header, memory_rows(1_000_000, window=20_000))
