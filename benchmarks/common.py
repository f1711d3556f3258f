"""What the suites share: data, clocks and tables."""

import gzip
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")
Event = tuple[str, str, int, int]


class MissingDataError(Exception):
    pass


class Settings(NamedTuple):
    data: Path

    def path(self, name: str, suffix: str = ".txt.gz") -> Path:
        path = self.data / f"{name}{suffix}"
        if not path.exists():
            raise MissingDataError(f"{path.name} is not in {self.data}; pass --data")
        return path

    def events(self, name: str) -> list[Event]:
        with gzip.open(self.path(name), "rt") as lines:
            return [(u, v, int(w), int(t)) for u, v, w, t in map(str.split, lines)]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(work: Callable[[], object], runs: int = 5) -> float:
    return statistics.median(seconds(work) for _ in range(runs))


def chunks(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def duration(value: float) -> str:
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"


def table(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured. The header's cells are separated by `|`."""
    print(f"### {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
