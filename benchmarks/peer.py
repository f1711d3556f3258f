"""A cold solve beside pspartition, another exact solver."""

import json
import math
import subprocess
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import MissingDataError, Settings, duration, median_seconds, table, times
from benchmarks.solving import cold_solve, warm_up
from infoflow.engine.model.graph import Graph

NODES, EDGES = 1600, 9600
HEAVIEST = {"1": 1, "1 to 9": 9}


def _graph(heaviest: int) -> Graph:
    """Distinct random pairs with u < v: pspartition is silently wrong on anything else."""
    rng, (u, v) = np.random.default_rng(1), np.triu_indices(NODES, 1)
    drawn = rng.choice(len(u), EDGES, replace=False)
    weight = rng.integers(1, heaviest + 1, EDGES)
    return Graph.from_rows(range(NODES), u[drawn], v[drawn], weight, Fraction(1))


def _solve(python: Path, graph: Graph) -> tuple[float, list[float]]:
    """Return pspartition's seconds and critical values."""
    edges = np.column_stack([graph.u, graph.v, graph.weight]).tolist()
    command = [str(python), "-I", str(Path(__file__).with_name("peer_worker.py"))]
    done = subprocess.run(command, input=json.dumps([NODES, edges]), capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise MissingDataError(f"{python} could not run pspartition: {cause}")
    taken, values = json.loads(done.stdout)
    return taken, values


def _agree(exact: list[Fraction], floats: list[float]) -> bool:
    """pspartition repeats a value that separate clusters share."""
    merged: list[float] = []
    for value in sorted(floats):
        if not merged or not math.isclose(value, merged[-1]):
            merged.append(value)
    return len(exact) == len(merged) and all(map(math.isclose, exact, merged))


def _rows(python: Path) -> Iterator[list[str]]:
    for weights, heaviest in HEAVIEST.items():
        graph = _graph(heaviest)
        turns = [(median_seconds(cold_solve(graph)), *_solve(python, graph)) for _ in range(3)]
        our_times, their_times, answers = zip(*turns, strict=True)
        ours, theirs = median(our_times), median(their_times)
        values = cold_solve(graph)().critical_values()
        same = "the same" if all(_agree(values, each) for each in answers) else "**different**"
        figures = duration(ours), duration(theirs), times(theirs / ours)
        yield [weights, f"{len(values)}, {same}", *figures]


def run(settings: Settings) -> None:
    if settings.peer_python is None or not settings.peer_python.is_file():
        raise MissingDataError("pass --peer-python, the path of a Python that has pspartition")
    warm_up()
    header = "weights | critical values | infoflow | pspartition | pspartition ÷ infoflow"
    table("Against pspartition", header, _rows(settings.peer_python))
