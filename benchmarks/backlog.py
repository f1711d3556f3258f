"""Keeping up on a large graph: many small producers at once, and whole files."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.churn import churn
from benchmarks.common import Settings, chunks, duration, median_seconds, seconds, table, times
from benchmarks.graphs import named
from benchmarks.leiden import prepare_leiden
from benchmarks.serving import JSON, Server, answer, connect, serving
from benchmarks.solving import cold_solve
from infoflow import Client
from infoflow.engine.base.arrays import Array
from infoflow.engine.model.graph import Graph

PRODUCERS, REQUEST, EVENTS = 64, 20, 128_000
_MOST_UPDATES = 1_000_000


def load(server: Server, u: Array, v: Array) -> None:
    with Client(server.url) as client:
        for start in range(0, len(u), _MOST_UPDATES):
            part = slice(start, start + _MOST_UPDATES)
            client.send({"u": u[part], "v": v[part]})


def _waits(server: Server, bodies: Sequence[bytes]) -> list[float]:
    waits = []
    with connect(server) as connection:
        for body in bodies:
            started = time.perf_counter()
            connection.request("POST", "/v1/updates", body, {"Content-Type": JSON})
            answer(connection)
            waits.append(time.perf_counter() - started)
    return waits


def producers_row(name: str, graph: Graph) -> Sequence[str]:
    """The events are churn. Each producer waits for its answer before it sends again."""
    start, events = churn(graph, EVENTS)
    bodies: list[list[bytes]] = [[] for _ in range(PRODUCERS)]
    for i, batch in enumerate(chunks(events, REQUEST)):
        turn, producer = divmod(i, PRODUCERS)
        updates = [{"u": u, "v": v, "w": w} for u, v, w in batch]
        body = {"updates": updates, "producer": f"p{producer}", "sequence": turn + 1}
        bodies[producer].append(json.dumps(body).encode())
    u, v, _ = np.array(start).T
    del start, events  # or each full garbage collection would walk them
    with serving() as server, ThreadPoolExecutor(PRODUCERS) as pool:
        load(server, u, v)
        started = time.perf_counter()
        waits = np.concatenate(list(pool.map(partial(_waits, server), bodies)))
        rate = EVENTS / (time.perf_counter() - started)
    cold, leiden = median_seconds(cold_solve(graph), 3), seconds(prepare_leiden(graph))
    figures = map(duration, (float(np.median(waits)), waits.max(), cold, leiden))
    return name, f"{rate:,.0f}", *figures, times(waits.max() / cold)


def _command_seconds(*arguments: object) -> float:
    command = [sys.executable, "-m", "infoflow", *map(str, arguments)]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def file_row(name: str, graph: Graph) -> Sequence[str]:
    """Whole commands, on the edges in random order. The server is running, and empty."""
    order = np.random.default_rng(1).permutation(len(graph.u))
    pairs = zip(graph.u[order].tolist(), graph.v[order].tolist(), strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "edges.txt"
        path.write_text("".join(f"{u} {v}\n" for u, v in pairs), "utf-8")
        once, replay = _command_seconds("cluster", path), _command_seconds("replay", path)
        with serving() as server:
            feed = _command_seconds("feed", path, "--url", server.url)
    cells = (f"{duration(each)}, {times(each / once)}" for each in (replay, feed))
    return name, f"{len(order):,}", duration(once), *cells


def run(settings: Settings) -> None:
    graphs = {name: named(settings, name) for name in ("soc-epinions", "com-dblp")}
    header = "graph | events/s | median wait | longest wait | cold solve | Leiden | longest ÷ cold"
    title = f"{PRODUCERS} producers, {REQUEST} events a request"
    table(title, header, [producers_row("soc-epinions", graphs["soc-epinions"])])
    header = "graph | rows | `cluster` | `replay` | `feed`"
    table(
        "A whole file, and that ÷ `cluster`", header, (file_row(*each) for each in graphs.items())
    )
