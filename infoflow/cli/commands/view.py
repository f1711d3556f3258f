"""`infoflow view`."""

import math
import threading
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.commands.feed import Nodes
from infoflow.cli.common.options import File, Resolution
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.reading import DETECT, reads_file
from infoflow.engine.base.errors import InputError
from infoflow.stream.readers.common.options import ReadOptions

if TYPE_CHECKING:
    from infoflow.service.client.connection import Connection
    from infoflow.stream.events.rows import Rows

_SERVER = "--track", "--history", "all", "--clock", "event", "--max-ahead", str(4 * 10**12)


@reads_file
def view(
    file: File,
    nodes: Nodes = None,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="SPAN|none",
            help="Count only the latest events: 90s, 15m, 2h, 7d.  [default: to suit the file]",
        ),
    ] = None,
    half_life: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Let each weight halve in this time instead.")
    ] = None,
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long a file with times plays.")
    ] = 30,
    browser: Annotated[
        bool, typer.Option("--open/--no-open", help="Whether to open the page in a browser.")
    ] = True,
    resolution: Resolution = "1e-6",
    reading: ReadOptions = DETECT,
) -> None:
    """Show a file in the browser, and play it if it has times."""
    from infoflow.cli.commands.scratch import scratch_server
    from infoflow.cli.common.playing import in_order
    from infoflow.service.client.connection import Connection
    from infoflow.service.client.profiles import send_profiles
    from infoflow.stream.events.numbers import parse_resolution
    from infoflow.stream.readers.nodes import read_nodes

    if not 0 <= duration < math.inf:
        raise InputError(f"--duration {duration} is not a number of seconds, 0 or more")
    parse_resolution(resolution)
    profiles = read_nodes(nodes, reading.encoding) if nodes else {}
    rows = _read(file, None if window == "none" else window, half_life, reading)
    if rows.times:
        rows = in_order(rows)
    aging = _aging(rows, window, half_life)
    with (
        suppress(KeyboardInterrupt),
        scratch_server(*_SERVER, "--resolution", resolution, *aging) as url,
        closing(Connection(url, "", 5)) as connection,
    ):
        send_profiles(connection, profiles)
        if rows.times:
            _show(url, browser)
            _feed(connection, rows, duration)
        else:
            _feed(connection, rows, 0)
            _show(url, browser)
        print("All rows are in. The page stays until you press Ctrl-C.", flush=True)
        while True:
            time.sleep(60)


def _read(file: str, window: str | None, half_life: str | None, reading: ReadOptions) -> "Rows":
    """Return all rows, with times only if each has one."""
    from dataclasses import replace

    from infoflow.stream.events.aging import Aging, parse_aging
    from infoflow.stream.events.batching import Pending
    from infoflow.stream.readers.reader import read_rows

    aging, pending = Aging.of(*parse_aging(window, half_life)), Pending()
    with progress_bar("Reading") as progress:
        for run in read_rows(file, aging, progress, reading, dated=True):
            pending.add(run)
    if not pending:
        raise InputError("the input has no edge to show")
    rows = pending.take(len(pending))
    if rows.times and None in rows.times:
        if any(moment is not None for moment in rows.times):
            place = f"{rows.places.noun} {rows.places.numbers[rows.times.index(None)]}"
            print(f"The file is shown whole and not played, since {place} has no time.")
        return replace(rows, times=None)
    return rows


def _aging(rows: "Rows", window: str | None, half_life: str | None) -> list[str]:
    """Return the server's options, and say what they are."""
    from infoflow.cli.common.playing import fitting_window
    from infoflow.results.summary import counted

    if not rows.times:
        return []
    playing = f"Playing {counted(len(rows), 'row')} in the order of their times"
    if half_life:
        print(f"{playing}, with a half-life of {half_life}.")
        return ["--half-life", half_life]
    chosen = window or fitting_window(rows) or "none"
    print(f"{playing}, with {'no window' if chosen == 'none' else f'a window of {chosen}'}.")
    if not window:
        print(
            "That suits this file; --window SPAN, --window none or --half-life SPAN overrides it."
        )
    return [] if chosen == "none" else ["--window", chosen]


def _show(url: str, browser: bool) -> None:
    import webbrowser

    print(f"The page is at {url}/", flush=True)
    if browser:  # some browsers return only once they are closed
        threading.Thread(target=webbrowser.open, args=(f"{url}/",), daemon=True).start()


def _feed(connection: "Connection", rows: "Rows", duration: float) -> None:
    from infoflow.cli.common.playing import steps
    from infoflow.service.client.feeding import Feeder

    feeder = Feeder(connection, connection.get("/v1/status"), 1000, None, False, lambda *_: None)
    started = time.monotonic()
    for share, step in steps(rows) if rows.times else [(0.0, rows)]:
        time.sleep(max(0, started + share * duration - time.monotonic()))
        feeder.send(step)
