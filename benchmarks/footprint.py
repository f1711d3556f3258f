"""Memory an edge, and the time to start."""

import ctypes
import gc
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Settings, duration, table
from benchmarks.graphs import random_graph
from benchmarks.solving import warm_up
from infoflow import Engine
from infoflow.engine.base.jit.cache import cache_home

_EXAMPLE = """
import infoflow
engine = infoflow.Engine()
engine.apply([("ann", "bob", 1), ("bob", "cy", 1)])
engine.add("ann", "cy", 5)
print(engine.clusters(2))
"""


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


def _first_answer(arguments: list[str], cache: str, answer: str) -> float:
    """Return the seconds until Python, given these arguments, prints a line with `answer`."""
    started, environment = time.perf_counter(), os.environ | {"INFOFLOW_CACHE_DIR": cache}
    with subprocess.Popen(
        [sys.executable, *arguments], env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stdout or () if answer in line)
        taken = time.perf_counter() - started
        process.terminate()
    return taken


def _starts(small_file: Path) -> Iterator[list[str]]:
    runs = {
        "`infoflow cluster`": (["-m", "infoflow", "cluster", str(small_file)], "cluster"),
        "`infoflow replay`": (["-m", "infoflow", "replay", str(small_file)], "cluster"),
        "the README's Python example": (["-c", _EXAMPLE], "Cluster"),
        "`infoflow demo`": (["-m", "infoflow", "demo"], " s  "),
    }
    subprocess.run([sys.executable, "-m", "infoflow", "compile"], check=True, capture_output=True)
    for name, (arguments, answer) in runs.items():
        with tempfile.TemporaryDirectory() as empty:
            first = _first_answer(arguments, empty, answer)
        later = _first_answer(arguments, str(cache_home()), answer)
        yield [name, duration(first), duration(later)]


def run(settings: Settings) -> None:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        edges, held, peak = fresh_process.apply(_bytes_an_edge)
    row = f"{edges:,}", f"{held:.0f}", f"{peak:.0f}"
    table("Memory", "edges | bytes an edge, at rest | at the peak", [row])
    table("Start-up", "run | empty cache | full cache", _starts(settings.path("football")))
