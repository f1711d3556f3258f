"""Arguments and options that several commands share."""

from contextlib import suppress
from enum import StrEnum
from typing import Annotated, NamedTuple

import typer

from infoflow.engine.base.errors import InputError, show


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
_MOST_SHARDS = 256
_SHARD_EDGES = 5_000_000
# So many edges take less memory than an idle actor, and a boundary among them costs more time than
# it gains.
LEAST_LOAD = 250_000
Shards = Annotated[
    str | None,
    typer.Option(
        metavar="N|auto",
        envvar="INFOFLOW_SHARDS",
        help=f"Spread the graph over N Ray actors, up to {_MOST_SHARDS}, or as many as it needs.",
    ),
]
ShardEdges = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        envvar="INFOFLOW_SHARD_EDGES",
        min=1,
        help=f"Use a further shard for each N edges.  [default: {_SHARD_EDGES} with auto, else "
        f"{LEAST_LOAD}]",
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
DEFAULT_URLS = ["http://127.0.0.1:8642"]
Url = Annotated[
    list[str],
    typer.Option(
        "--url",
        metavar="URL",
        envvar="INFOFLOW_URL",
        help="The server; repeat it for standbys. The token is read from INFOFLOW_TOKEN.",
    ),
]
Wait = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to retry a server that is away or busy.")
]


def is_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


class Sharding(NamedTuple):
    shards: int  # at the start
    address: str | None
    shard_edges: int
    is_auto: bool


def parse_sharding(shards: str | None, edges: int | None, address: str | None) -> Sharding | None:
    if shards == "auto":
        return Sharding(1, address, edges or _SHARD_EDGES, True)
    if shards is None:
        for option, value in (("--shard-edges", edges), ("--ray-address", address)):
            if value is not None:
                raise InputError(f"{option} needs --shards")
        return None
    with suppress(ValueError):
        if 1 <= int(shards) <= _MOST_SHARDS:
            return Sharding(int(shards), address, edges or LEAST_LOAD, False)
    raise InputError(f"--shards {show(shards)} is not auto, or a number from 1 to {_MOST_SHARDS}")
