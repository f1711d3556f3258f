"""`infoflow query`."""

from contextlib import closing
from typing import Annotated

import typer

from infoflow.cli.options import DEFAULT_URL, Format, Out, OutputFormat, Threshold, Url, Wait
from infoflow.engine.errors import InputError


def query(
    url: Url = DEFAULT_URL,
    node: Annotated[
        str | None, typer.Option(metavar="ID", help="Only the clusters that hold this node.")
    ] = None,
    threshold: Threshold = None,
    format: OutputFormat = Format.TEXT,
    out: Out = None,
    wait: Wait = 0,
) -> None:
    """Print a server's current hierarchy."""
    from infoflow.cli.output import Output
    from infoflow.results.formats import WITH_EDGES
    from infoflow.service.connection import Connection
    from infoflow.service.remote import RemoteView, Tree

    output = Output(threshold, format, out)
    if node is not None and format not in (Format.TEXT, Format.JSON):
        raise InputError(f"--node lists clusters, which --format {format} does not; use json")
    with closing(Connection(url, None, wait)) as connection:
        if node is not None:
            output.write_node(RemoteView(connection).node(node, output.threshold))
        elif format not in WITH_EDGES:
            document = connection.get("/v1/hierarchy")
            output.write(Tree(document).snapshot(), edges=document["edges"])
        else:
            output.write(RemoteView(connection).snapshot())
