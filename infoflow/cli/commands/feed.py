"""`infoflow feed`."""

import logging
from collections import deque
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

from infoflow.cli.common.options import DEFAULT_URLS, File, Url, Wait, is_given
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.reading import DETECT, reads_file
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.options import ReadOptions

if TYPE_CHECKING:
    from infoflow.stream.events.rows import Places, Rows

log = logging.getLogger("infoflow")

_DELAY = 0.2

Nodes = Annotated[
    str | None, typer.Option(metavar="FILE", help="A file with labels and attributes of nodes.")
]


@reads_file
def feed(
    context: typer.Context,
    file: File,
    url: Url = DEFAULT_URLS,
    batch: Annotated[
        int,
        typer.Option(
            min=1,
            max=1_000_000,
            metavar="N",
            help="The most rows in a batch.  [default: all that fit; 1000 for a history]",
            show_default=False,
        ),
    ] = 1000,
    delay: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help=f"How long a pipe's row waits for its batch.  [default: {_DELAY}]",
        ),
    ] = None,
    producer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Name this input, so that a rerun resumes it."),
    ] = None,
    nodes: Nodes = None,
    wait: Wait = 60,
    reading: ReadOptions = DETECT,
) -> None:
    """Send a file or a pipe to a server. No row counts twice, even across a restart."""
    from infoflow.api.intake import Timing
    from infoflow.service.client.connection import Connection
    from infoflow.service.client.feeding import Feeder
    from infoflow.service.client.parcels import is_file, parcels
    from infoflow.service.client.profiles import send_profiles
    from infoflow.stream.readers.nodes import read_nodes
    from infoflow.stream.readers.reader import read_rows

    delay = _checked_delay(delay)
    _check_producer(producer)
    if nodes == file == "-":
        raise InputError("FILE and --nodes cannot both be standard input")
    profiles = read_nodes(nodes, reading.encoding) if nodes else None
    with closing(Connection(url, None, wait)) as connection:
        status = connection.get("/v1/status")
        if profiles:
            send_profiles(connection, profiles)
        tally = _Tally(status["version"], status["clock"])
        feeder = Feeder(connection, status, batch, producer, reading.skip_bad_rows, tally.count)
        dated = bool(status.get("history") or status.get("tracking"))
        try:
            with progress_bar("Feeding") as progress:
                aging, stamped = Timing.of(status)
                runs = read_rows(
                    file,
                    aging,
                    progress,
                    reading,
                    subtract=True,
                    live=True,
                    stamped=stamped,
                    dated=dated,
                )
                first = list(islice(runs, 1 if status.get("history") else 0))
                # A history can only look back to the end of a batch.
                is_small = is_given(context, "batch") or any(rows.times for rows in first)
                size, runs = batch if is_small else feeder.most_rows, chain(first, runs)
                for rows in parcels(runs, size, batch, None if is_file(file) else delay):
                    feeder.send(rows)
            tally.version = feeder.finish() or tally.version
        except BaseException:
            if tally.reached:
                tally.report(tally.reached)
            raise
        finally:
            feeder.overdrafts.report()
            feeder.skips.report()
        tally.report()


def _checked_delay(delay: float | None) -> float:
    if delay is not None and not delay >= 0:
        raise InputError(f"--delay {delay} is not a number of seconds, 0 or more")
    return _DELAY if delay is None else delay


def _check_producer(producer: str | None) -> None:
    if producer is not None and (not producer or not producer.isprintable() or "#" in producer):
        raise InputError(f"--producer {show(producer)} must be printable text without #")


@dataclass
class _Tally:
    version: int
    clock: str
    reached: str = ""
    rows: int = 0
    batches: int = 0
    skipped: int = 0
    late: int = 0
    self_loops: int = 0
    blamed: bool = False
    recent: "deque[tuple[int, Places]]" = field(default_factory=lambda: deque(maxlen=4))

    def count(self, rows: "Rows", answer: dict[str, Any] | None) -> None:
        self.reached = f", up to {rows.places.noun} {rows.places.numbers[-1]}"
        if answer is None:
            self.skipped += len(rows)
            return
        if answer["late"] and not self.late:  # at once, since a pipe may never end
            hint = "; to feed past events, serve with --clock event" * (self.clock == "wall")
            log.warning("the server is dropping events older than its window%s", hint)
        self.version = answer["version"]
        self.recent.append((self.version, rows.places))
        if (jump := answer.get("jump")) and not self.blamed:
            self.blamed, place = True, f"update {jump['index']} of version {jump['version']}"
            if places := dict(self.recent).get(jump["version"]):
                place = f"{places.noun} {places.numbers[jump['index']]}"
            log.warning("%s %s; serve --max-jump refuses such rows", place, jump["text"])
        self.rows += len(rows)
        self.batches += 1
        self.late += answer["late"]
        self.self_loops += answer["self_loops"]

    def report(self, reached: str = "") -> None:
        from infoflow.results.summary import counted
        from infoflow.stream.readers.collect import notice_self_loops

        notice_self_loops(self.self_loops)
        if self.skipped:
            log.info("skipped %s that an earlier run had sent", counted(self.skipped, "row"))
        if self.late:
            late = counted(self.late, "late event")
            log.warning("dropped %s, older than the window on arrival", late)
        sent = f"{counted(self.rows, 'row')} in {counted(self.batches, 'batch')}{reached}"
        log.info("fed %s; the server reached version %d", sent, self.version)
