"""A server's graph as a report."""

from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import quote

from infoflow.cli.common.output import Output
from infoflow.rings.document import read_rings
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.service.client.connection import Connection
from infoflow.service.client.remote import RemoteView, Tree

_QUERY_BYTES = 6000  # well within what proxies take as an address


def report_server(
    output: Output, connection: Connection, tracked: bool, when: dict[str, Any]
) -> None:
    """Show the groups and rings that the server's page shows, unless `--groups` asks for others."""
    view, groups, rings = RemoteView(connection), None, None
    tree = Tree(connection.get("/v1/hierarchy", **when)).snapshot() if when else view.snapshot()
    if tracked or (not output.choice.groups and connection.get("/v1/status")["tracking"]):
        found = view.tracked_groups(output.choice.min_size, **when)["clusters"]
        groups = {node: group["id"] for group in found for node in group["members"]}
        if not when:
            rings = read_rings(view.rings(output.rings or RingRequest(LIMIT, MIN_SIZE), True))
    names: dict[str, Any] = {}
    for ids in _portions(map(str, tree.graph.names)):
        query: dict[str, Any] = {"id": ids}
        answer = connection.get("/v1/nodes", **query)
        if not answer["revision"]:  # no node was ever named
            break
        names |= {node["id"]: node for node in answer["nodes"]}
    output.write_report(tree, groups, rings, names)


def _portions(ids: Iterable[str]) -> Iterator[list[str]]:
    portion, length = [], 0
    for id in ids:
        portion.append(id)
        if (length := length + len(f"&id={quote(id)}")) > _QUERY_BYTES:
            yield portion
            portion, length = [], 0
    if portion:
        yield portion
