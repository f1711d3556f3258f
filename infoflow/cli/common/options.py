"""Arguments and options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer

from infoflow.engine.base.errors import InputError


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    LEVELS = "levels"
    CSV = "csv"
    NEWICK = "newick"
    GRAPHML = "graphml"


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="An edge list, CSV, JSON Lines or graph file. May be compressed, or - for stdin.",
    ),
]
Window = Annotated[
    str | None,
    typer.Option(
        metavar="SPAN", help="Count only the latest events: seconds, or 90s, 15m, 2h, 7d."
    ),
]
Resolution = Annotated[
    str, typer.Option(metavar="STEP", help="Weights are rounded to multiples of this.")
]
Shards = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        envvar="INFOFLOW_SHARDS",
        min=1,
        max=256,
        help="Spread the graph over N Ray actors.",
    ),
]
RayAddress = Annotated[
    str | None,
    typer.Option(
        metavar="A",
        envvar="INFOFLOW_RAY_ADDRESS",
        help="HOST:PORT of the Ray cluster for the shards; a local Ray if unset.",
    ),
]
DEFAULT_URL = "http://127.0.0.1:8642"
Url = Annotated[
    str,
    typer.Option(
        "--url",
        metavar="URL",
        envvar="INFOFLOW_URL",
        help="The server. Its token is read from INFOFLOW_TOKEN.",
    ),
]
Wait = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to retry a server that is away or busy.")
]


def is_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


def check_sharding(shards: int | None, ray_address: str | None) -> None:
    if ray_address is not None and shards is None:
        raise InputError("--ray-address needs --shards")
