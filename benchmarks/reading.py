"""Reading files, and refusing those past a limit."""

import gzip
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import (
    MILLION,
    Settings,
    duration,
    in_turns,
    peak_bytes,
    seconds,
    table,
    times,
)
from infoflow import InputError
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.reader import read_rows

_PLAIN = "", "{} {} {}\n"
_DIALECTS = {
    "CSV with a header": ("source,target,weight\r\n", "{},{},{}\r\n"),
    "semicolons, decimal commas": ("Source;Target;Weight\n", "{};{};{},5\n"),
    "CSV, all quoted": ('"source","target","weight"\n', '"{}","{}","{}"\n'),
    "CSV, quoted names": ("source,target,weight\n", '"Roe, {}","Roe, {}",{}\n'),
    "JSON Lines": ("", '{{"u": {}, "v": {}, "w": {}}}\n'),
    "JSON Lines, names": ("", '{{"source": "Roe, {}", "target": "Roe, {}", "weight": {}}}\n'),
}
_BOMBS = {"no line end": (b"", b"x"), "an unclosed quote": (b'a,b\n"', b"c,d\n")}


def _write(path: Path, rows: int, header: str, line: str) -> None:
    """Write random rows among 100,000 nodes, with weights from 1 to 9."""
    rng = np.random.default_rng(0)
    with path.open("w", newline="") as file:
        file.write(header)
        for _ in range(rows // MILLION):
            ends = rng.integers(100_000, size=(2, MILLION)).tolist()
            file.writelines(map(line.format, *ends, rng.integers(1, 10, MILLION).tolist()))


def _read(path: Path) -> None:
    collect(read_rows(path))


def _timings(folder: Path) -> Iterator[tuple[str, str, str, str]]:
    cases = [("plain", MILLION, _PLAIN), ("plain", 10 * MILLION, _PLAIN)]
    cases += [(name, MILLION, dialect) for name, dialect in _DIALECTS.items()]
    paths = [folder / str(i) for i in range(len(cases))]
    for path, (_, rows, dialect) in zip(paths, cases, strict=True):
        _write(path, rows, *dialect)
    medians = in_turns(*(partial(_read, path) for path in paths), runs=5)
    for (name, rows, _), taken in zip(cases, medians, strict=True):
        yield name, f"{rows:,}", duration(taken), times(taken / medians[0])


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
        peak = peak_bytes(partial(_refuse, path))
        yield name, duration(taken), f"{peak / 2**20:.0f} MiB"


def run(settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges")
        table("Reading a file", "file | rows | time | ÷ the first", _timings(Path(folder)))
        table("Refusing a file", "10 GiB, gzipped, with | time | peak memory", _refusals(path))
