"""`infoflow query`."""

import re
from contextlib import closing
from typing import Annotated, Any

import typer

from infoflow.cli.common.options import DEFAULT_URLS, Format, Url, Wait
from infoflow.cli.common.showing import SUMMARY, ShowOptions, shows_result
from infoflow.engine.base.errors import InputError


@shows_result
def query(
    url: Url = DEFAULT_URLS,
    node: Annotated[
        str | None, typer.Option(metavar="ID", help="Only the clusters that hold this node.")
    ] = None,
    explain: Annotated[
        tuple[str, str] | None, typer.Option(metavar="U V", help="Say why two nodes are together.")
    ] = None,
    tracked: Annotated[
        bool, typer.Option("--tracked", help="The tracked groups, or with --rings the rings.")
    ] = False,
    at: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="As it was: seconds, ISO 8601, or v12 for a version."),
    ] = None,
    wait: Wait = 0,
    showing: ShowOptions = SUMMARY,
) -> None:
    """Print a server's hierarchy, as it is or as it was."""
    from infoflow.cli.common.output import Output, refuse_beside
    from infoflow.cli.common.reporting import report_server
    from infoflow.results.explanation import summarize_explanation
    from infoflow.results.formats import WITH_EDGES
    from infoflow.rings.document import summarize_rings
    from infoflow.service.client.connection import Connection
    from infoflow.service.client.remote import RemoteView, Tree, asking_for, groups_of

    output = Output(showing, tracked="--tracked" if tracked else None)
    format = showing.format
    if explain:
        refuse_beside("--explain", showing)
        if tracked:
            raise InputError("--explain and --tracked exclude each other; give one")
    if node is not None and (explain or showing.rings):
        option = "--explain" if explain else "--rings"
        raise InputError(f"--node and {option} exclude each other; give one")
    if node is not None and format not in (Format.TEXT, Format.JSON):
        raise InputError(f"--node lists clusters, which --format {format} does not; use json")
    if node is not None and (showing.plot or showing.clusters):
        option = "--plot" if showing.plot else "--clusters"
        raise InputError(f"{option} is about the whole hierarchy; leave it out with --node")
    if output.is_report and (explain or node is not None):
        option = "--explain" if explain else "--node"
        raise InputError(f"a report shows the whole graph; leave out {option}")
    version = re.fullmatch(r"v([0-9]{1,18})", at or "")
    when = asking_for(int(version[1]), None) if version else asking_for(None, at)
    if when and (
        explain or showing.rings or format in WITH_EDGES or (showing.groups and not tracked)
    ):
        raise InputError(
            "--at gives clusters and tracked groups; --explain, --rings, --groups and formats that "
            "list edges need the edges, which are not kept of a past version"
        )
    with closing(Connection(url, None, wait)) as connection:
        view = RemoteView(connection)
        if explain:
            output.write_document(view.explain(*explain), summarize_explanation)
        elif output.is_report:
            report_server(output, connection, tracked, when)
        elif output.rings:
            output.write_document(view.rings(output.rings, tracked), summarize_rings)
        elif node is not None and output.choice.groups:
            view.node(node, None, **when)  # refuses an unknown node
            found = (
                view.tracked_groups(showing.min_size, **when)
                if tracked
                else view.groups(output.choice)
            )
            output.write_node(_group_of(found, node))
        elif node is not None:
            output.write_node(view.node(node, output.choice.threshold, **when))
        elif tracked:
            output.write_tracked(view.tracked_groups(showing.min_size, **when))
        elif output.is_flat:
            document = view.groups(output.choice)
            output.write_groups(document, groups_of(document))
        elif showing.groups or format in WITH_EDGES:
            output.write(view.snapshot())
        else:
            document = connection.get("/v1/hierarchy", **when)
            output.write(Tree(document).snapshot(), edges=document["edges"])


def _group_of(found: dict[str, Any], node: str) -> dict[str, Any]:
    groups = [group for group in found["clusters"] if node in group["members"]]
    return {
        "version": found["version"],
        "id": node,
        "affinity": found["affinity"],
        "clusters": groups,
    }
