"""`infoflow verify`."""

import logging
import sys
from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.common.options import File, Window
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.reading import DETECT, reads_file
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.options import ReadOptions

if TYPE_CHECKING:
    from infoflow.reference.verify import Weights
    from infoflow.stream.events.rows import Rows

log = logging.getLogger("infoflow")


@reads_file
def verify(
    file: File,
    result: Annotated[
        str, typer.Argument(metavar="RESULT.json", help="Output of --format json, or - for stdin.")
    ],
    window: Window = None,
    replayed: Annotated[
        bool, typer.Option("--replayed", help="The result is from replay or a server.")
    ] = False,
    reading: ReadOptions = DETECT,
) -> None:
    """Prove a hierarchy right for its graph, or name a cluster that is wrong."""
    from infoflow.reference.claim import looks_like_one_threshold, parse_claim
    from infoflow.reference.verify import find_fault
    from infoflow.results.summary import counted
    from infoflow.stream.events.aging import Aging
    from infoflow.stream.events.numbers import parse_window
    from infoflow.stream.readers.reader import read_rows

    if file == result == "-":
        raise InputError("FILE and RESULT.json cannot both be standard input")
    width = None if window is None else parse_window(window)
    claim = parse_claim(_read(result))
    with progress_bar("Reading") as progress:
        # Under --skip-bad-rows, `cluster` leaves out the negative rows that `replay` subtracts.
        subtract = replayed or not reading.skip_bad_rows
        runs = read_rows(file, Aging.of(width, None), progress, reading, subtract=subtract)
        declared: list[Hashable] = []
        if not replayed and width is None:  # a live engine keeps no node without an edge
            runs = _noting_nodes(runs, declared)
        weights = _add_up(runs, claim.unit, width, reading.skip_bad_rows)
    with progress_bar("Verifying"):
        fault = find_fault(weights, claim, declared)
    if fault:
        print(f"wrong: {fault}")
        if looks_like_one_threshold(claim):
            print("If this is one threshold's result, make it again without --threshold.")
        raise typer.Exit(1)
    nodes, edges = counted(claim.nodes, "node"), counted(claim.edges, "edge")
    print(f"right: {counted(len(claim.clusters), 'cluster')} on {nodes} and {edges}")


def _read(path: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {show(path)}: {error.strerror}") from None


def _noting_nodes(runs: Iterable["Rows"], nodes: list[Hashable]) -> Iterator["Rows"]:
    for rows in runs:
        nodes += rows.nodes
        yield rows


def _add_up(
    runs: Iterable["Rows"], unit: Fraction, width: int | None, forgiving: bool
) -> "Weights":
    """Return the edges, in units. The engine's own sums are under test, so they are not used."""
    from infoflow.stream.events.overdrafts import Overdrafts

    overdrafts = Overdrafts()
    weights: dict[tuple[Hashable, Hashable], int] = {}
    to_units = lru_cache(1 << 16)(lambda weight: _round(Fraction(*weight) / unit))
    rounded = 0
    for rows, i in _all_rows(runs) if width is None else _rows_in_window(runs, width):
        u, v = rows.sources[i], rows.targets[i]
        if u == v:
            continue
        units, inexact = to_units(rows.weights[i])
        rounded += inexact
        pair = (v, u) if (v, u) in weights else (u, v)
        if (total := weights.get(pair, 0) + units) >= 0:
            weights[pair] = total
        elif forgiving:
            overdrafts.note(rows.places, i)
        else:
            raise rows.places.blame(i, f"the edge {show(u)} {show(v)} would fall below 0")
    overdrafts.report()
    if rounded:
        log.warning("rounded %s of the rows to the result's unit, %s", f"{rounded:,}", unit)
    return {pair: weight for pair, weight in weights.items() if weight}


def _round(units: Fraction) -> tuple[int, bool]:
    """Round a tie to even, and nothing but 0 to 0. Also say whether that changed the value."""
    return round(units) or (units > 0) - (units < 0), units.denominator > 1


def _all_rows(runs: Iterable["Rows"]) -> Iterator[tuple["Rows", int]]:
    return ((rows, i) for rows in runs for i in range(len(rows)))


def _rows_in_window(runs: Iterable["Rows"], width: int) -> Iterator[tuple["Rows", int]]:
    timed = []
    for rows, i in _all_rows(runs):
        time = rows.times and rows.times[i]
        assert isinstance(time, int)  # the reader refuses a row without one
        timed.append((time, rows, i))
    now = max((time for time, _, _ in timed), default=0)
    return ((rows, i) for time, rows, i in timed if now - time < width)
