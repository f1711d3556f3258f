"""`infoflow watch`."""

import json
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.common.options import DEFAULT_URLS, Url, Wait

if TYPE_CHECKING:
    from infoflow.engine.model.events import Event


class Style(StrEnum):
    JSON = "json"
    TEXT = "text"


def watch(
    kind: Annotated[
        list[str] | None,
        typer.Option(
            metavar="K", help="Only these: born, split, moved, merged, ended, ring, ring-ended."
        ),
    ] = None,
    node: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Only this node's, and its group's merges and splits."),
    ] = None,
    since: Annotated[
        int | None, typer.Option(metavar="V", min=0, help="Start after this version, not now.")
    ] = None,
    format: Annotated[Style, typer.Option(help="JSON Lines, or sentences.")] = Style.JSON,
    url: Url = DEFAULT_URLS,
    wait: Wait = 60,
) -> None:
    """Print what happens to a server's tracked groups and rings, until interrupted."""
    from infoflow.cli.common.output import writing
    from infoflow.service.client.client import Client

    with Client(url, wait=wait) as client, writing(None, whole=True) as out:
        for event in client.events(since, kind or None, node):
            out.write(_sentence(event) if format is Style.TEXT else json_line(event))
            out.flush()


def json_line(event: "Event") -> str:
    return json.dumps(event.to_dict(), ensure_ascii=False) + "\n"


def _sentence(event: "Event") -> str:
    from infoflow.results.summary import printable

    return f"version {event.version}: {printable(str(event))}\n"
