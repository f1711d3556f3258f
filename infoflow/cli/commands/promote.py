"""`infoflow promote`."""

from contextlib import closing
from typing import Annotated

import typer

from infoflow.cli.common.options import DEFAULT_URLS, Url, Wait
from infoflow.engine.base.errors import InputError


def promote(
    url: Url = DEFAULT_URLS,
    force: Annotated[
        bool, typer.Option("--force", help="Even if it has heard of a later epoch than its own.")
    ] = False,
    wait: Wait = 60,
) -> None:
    """Make a standby the primary, in a new epoch."""
    from infoflow.service.client.connection import Connection

    with closing(Connection(url, None, wait)) as connection:
        if len(connection.servers.all) > 1:
            raise InputError("--url must name the one server to promote")
        found = connection.post("/v1/promote", {}, force=str(force).lower())
    state = "is now" if found["promoted"] else "was already"
    print(
        f"{connection.url} {state} the primary of epoch {found['epoch']}, "
        f"at version {found['version']}"
    )
