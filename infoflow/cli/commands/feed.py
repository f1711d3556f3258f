"""`infoflow feed`."""

import logging
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from infoflow.cli.common.options import DEFAULT_URL, File, Url, Wait
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.reading import DETECT, reads_file
from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.options import ReadOptions

log = logging.getLogger("infoflow")

_DELAY = 0.2


@reads_file
def feed(
    file: File,
    url: Url = DEFAULT_URL,
    batch: Annotated[
        int, typer.Option(min=1, max=1_000_000, metavar="N", help="The most rows in a batch.")
    ] = 1000,
    delay: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help=f"How long a row waits for its batch.  [default: {_DELAY}]"
        ),
    ] = None,
    producer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Name this input, so that a rerun resumes it."),
    ] = None,
    wait: Wait = 60,
    reading: ReadOptions = DETECT,
) -> None:
    """Send a file or a pipe to a server. No row counts twice, even across a restart."""
    from infoflow.service.client.feeding import FeedConnection, NamedProducer, parcels
    from infoflow.service.client.outgoing import Producer
    from infoflow.stream.readers.reader import read_rows

    delay = _checked_delay(delay, producer)
    with closing(FeedConnection(url, wait, reading.skip_bad_rows)) as connection:
        status = connection.get("/v1/status")
        sender = NamedProducer(connection, producer, batch) if producer else Producer(connection)
        tally = _Tally(status["version"], status["clock"])
        try:
            with progress_bar("Feeding") as progress:
                windowed, stamped = status["window"] is not None, status["clock"] == "wall"
                runs = read_rows(
                    file, windowed, progress, reading, subtract=True, live=True, stamped=stamped
                )
                for places, updates in parcels(runs, batch, delay):
                    connection.places = places
                    try:
                        tally.count(len(updates), sender.send(updates))
                    except InputError as error:
                        if error.index is None:
                            raise
                        raise places.blame(error.index, error.cause) from None
                    tally.reached = f", up to {places.noun} {places.numbers[-1]}"
        except BaseException:
            if tally.reached:
                tally.report(tally.reached)
            raise
        finally:
            connection.overdrafts.report()
        tally.report()


def _checked_delay(delay: float | None, producer: str | None) -> float | None:
    if producer is None:
        if delay is not None and not delay >= 0:
            raise InputError(f"--delay {delay} is not a number of seconds, 0 or more")
        return _DELAY if delay is None else delay
    if not producer or not producer.isprintable() or "#" in producer:
        raise InputError(f"--producer {show(producer)} must be printable text without #")
    if delay is not None:
        raise InputError("--producer needs the same batches on every run; leave out --delay")
    return None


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

    def count(self, rows: int, answer: dict[str, Any] | None) -> None:
        if answer is None:
            self.skipped += rows
            return
        if answer["late"] and not self.late:  # at once, since a pipe may never end
            hint = "; to feed past events, serve with --clock event" * (self.clock == "wall")
            log.warning("the server is dropping events older than its window%s", hint)
        self.version = answer["version"]
        self.rows += rows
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
