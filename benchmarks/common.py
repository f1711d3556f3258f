"""What the suites share: data, clocks and tables."""

import gzip
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, TypeVar

MILLION = 1_000_000
T = TypeVar("T")
Event = tuple[str, str, int, int]


class MissingDataError(Exception):
    pass


class Settings(NamedTuple):
    data: Path
    peer_python: Path | None
    plot: Path | None

    def path(self, name: str, suffix: str = ".txt.gz") -> Path:
        path = self.data / f"{name}{suffix}"
        if not path.exists():
            raise MissingDataError(f"{path.name} is not in {self.data}; pass --data")
        return path

    def events(self, name: str) -> list[Event]:
        with gzip.open(self.path(name), "rt") as lines:
            return [(u, v, int(w), int(t)) for u, v, w, t in map(str.split, lines)]


def run_suite(name: str, settings: Settings) -> None:
    try:
        import_module(f"benchmarks.{name}").run(settings)
    except MissingDataError as error:
        print(f"\nSkipped the rest of `{name}`: {error}\n")


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(work: Callable[[], object], runs: int = 5) -> float:
    return in_turns(work, runs=runs)[0]


def in_turns(*works: Callable[[], object], runs: int = 3) -> list[float]:
    """Return the median seconds of each. They take turns, so as to meet the same drift."""
    turns = [list(map(seconds, works)) for _ in range(runs)]
    return list(map(statistics.median, zip(*turns, strict=True)))


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most that Python, NumPy and the kernels had allocated for the work at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def chunks(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def duration(value: float) -> str:
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


def times(ratio: float) -> str:
    if ratio < 0.01:
        return "under 0.01×"
    return f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.{1 if ratio >= 10 else 2}f}×"


def table(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured. The header's cells are separated by `|`."""
    print(f"### {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
