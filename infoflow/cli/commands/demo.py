"""`infoflow demo`."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.commands.story import THRESHOLD, WINDOW, story, write_story

if TYPE_CHECKING:
    from infoflow.service.client.client import Client

_PAUSE = 0.1  # the story takes a minute: time enough to open the page
_OPTIONS = "--window", str(WINDOW), "--clock", "event", "--track", "--history", "all"


def demo(
    write: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write the story there, as two CSV files."),
    ] = None,
) -> None:
    """Start a server, and watch teams merge and split, and a ring form."""
    if write:
        print("Wrote {} and {}".format(*write_story(write)))
        return
    from infoflow.cli.commands.scratch import scratch_server
    from infoflow.service.client.client import Client

    with (
        scratch_server(*_OPTIONS) as url,
        Client(url, token="", wait=5) as client,
    ):
        page = f"{url}/?threshold={THRESHOLD}"
        print(f"Watch it live at {page}", flush=True)
        print("Or ask the server yourself:")
        print(f"  curl '{url}/v1/clusters?threshold={THRESHOLD}'")
        print(f"  infoflow watch --url {url}")
        _tell(client)
        print("\nNext, try your own data: infoflow view FILE", flush=True)
        if sys.stdout.isatty():
            with suppress(KeyboardInterrupt):
                print(f"The page stays at {page} until you press Ctrl-C.", flush=True)
                while True:
                    time.sleep(60)


def _tell(client: "Client") -> None:
    print(f"Messages count for {WINDOW} s. Each indented line is an event that the server found.")
    for second in story():
        if second.news:
            print(f"\n{second.news}")
        for event in client.apply([(u, v, 1, second.time) for u, v in second.messages]).events:
            print(f"  {second.time:4} s  {event.kind:6}  {event}", flush=True)
        if sys.stdout.isatty():
            time.sleep(_PAUSE)
