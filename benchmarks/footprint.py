"""Memory an edge, and the time to start."""

import ctypes
import gc
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import Settings, duration, seconds, table
from benchmarks.graphs import random_graph
from benchmarks.solving import warm_up
from infoflow import Engine


def memory(field: str = "VmRSS", pid: int | str = "self") -> int:
    """Return a process's resident bytes, or with VmHWM their peak. Linux only."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024


def _settled_memory() -> int:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return memory()


def _bytes_an_edge() -> tuple[int, float, float]:
    graph = random_graph(1_000_000)
    warm_up()
    before = _settled_memory()
    engine = Engine()
    for start in range(0, len(graph.u), 100_000):
        ends = (map(str, column[start : start + 100_000].tolist()) for column in (graph.u, graph.v))
        engine.apply(zip(*ends, strict=True))
    edges = len(graph.u)
    return edges, (_settled_memory() - before) / edges, (memory("VmHWM") - before) / edges


def _start_twice(command: str) -> tuple[str, str, str]:
    with tempfile.TemporaryDirectory() as cache:

        def start() -> None:
            subprocess.run(
                [sys.executable, "-m", "infoflow", command, "-"],
                input=b"1 2 1\n2 3 1\n1 3 5\n",
                env=os.environ | {"INFOFLOW_CACHE_DIR": cache},
                capture_output=True,
                check=True,
            )

        return f"`infoflow {command}`", duration(seconds(start)), duration(seconds(start))


def run(settings: Settings) -> None:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        edges, held, peak = fresh_process.apply(_bytes_an_edge)
    row = f"{edges:,}", f"{held:.0f}", f"{peak:.0f}"
    table("Memory", "edges | bytes an edge, at rest | at the peak", [row])
    table("Start-up", "command | first run | second run", map(_start_twice, ("cluster", "replay")))
