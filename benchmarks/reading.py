"""Reading files, and refusing those past a limit."""

import gzip
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import Settings, duration, median_seconds, seconds, table, times
from infoflow import InputError
from infoflow.stream.collect import collect
from infoflow.stream.files.reader import read_rows

_MILLION = 1_000_000
_PLAIN = "", "{} {} {}\n"
_DIALECTS = {
    "CSV with a header": ("source,target,weight\r\n", "{},{},{}\r\n"),
    "semicolons, decimal commas": ("Source;Target;Weight\n", "{};{};{},5\n"),
    "CSV, quoted names": ("source,target,weight\n", '"Roe, {}","Roe, {}",{}\n'),
    "JSON Lines": ("", '{{"u": {}, "v": {}, "w": {}}}\n'),
}
_BOMBS = {"no line end": (b"", b"x"), "an unclosed quote": (b'a,b\n"', b"c,d\n")}


def _write(path: Path, rows: int, header: str, line: str) -> None:
    """Write random rows among 100,000 nodes, with weights from 1 to 9."""
    rng = np.random.default_rng(0)
    with path.open("w", newline="") as file:
        file.write(header)
        for _ in range(rows // _MILLION):
            ends = rng.integers(100_000, size=(2, _MILLION)).tolist()
            file.writelines(map(line.format, *ends, rng.integers(1, 10, _MILLION).tolist()))


def _read(path: Path) -> None:
    collect(read_rows(path))


def _timings(path: Path) -> Iterator[tuple[str, str, str, str]]:
    cases = [("plain", _MILLION, _PLAIN), ("plain", 10 * _MILLION, _PLAIN)]
    base = 0.0
    for name, rows, dialect in cases + [(name, _MILLION, d) for name, d in _DIALECTS.items()]:
        _write(path, rows, *dialect)
        taken = median_seconds(partial(_read, path), 3)
        base = base or taken
        yield name, f"{rows:,}", duration(taken), times(taken / base)


def _refuse(path: Path) -> None:
    try:
        _read(path)
    except InputError:
        return
    raise AssertionError("a file past a limit was read")


def _refusals(path: Path) -> Iterator[tuple[str, str, str]]:
    for name, (start, filler) in _BOMBS.items():
        mebibyte = gzip.compress(filler * (2**20 // len(filler)))
        path.write_bytes(gzip.compress(start) + mebibyte * 10 * 1024)
        taken = seconds(partial(_refuse, path))
        tracemalloc.start()
        _refuse(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield name, duration(taken), f"{peak / 2**20:.0f} MiB"


def run(settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges")
        table("Reading a file", "file | rows | time | ÷ the first", _timings(path))
        table("Refusing a file", "10 GiB, gzipped, with | time | peak memory", _refusals(path))
