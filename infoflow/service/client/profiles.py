"""Labels and attributes on their way to a server."""

from collections.abc import Mapping
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.connection import Connection
from infoflow.service.client.outgoing import id_text
from infoflow.stream.directory.profiles import Profiles, profile_of


def profiles_of(nodes: Mapping[Any, Any]) -> Profiles:
    if not isinstance(nodes, Mapping):
        raise InputError(f"expected a mapping from node ids, or a file, not {show(nodes)}")
    profiles: Profiles = {}
    for node, said in nodes.items():
        attributes = dict(said) if isinstance(said, Mapping) else {"label": said}
        try:
            profiles[id_text(node)] = profile_of(attributes.pop("label", None), attributes)
        except InputError as error:
            raise InputError(f"node {show(node)}: {error.cause}") from None
    return profiles


def send_profiles(connection: Connection, profiles: Profiles) -> int:
    """Return how many of them changed something."""
    nodes = [{"id": id, **(profile or {})} for id, profile in profiles.items()]
    return int(connection.post("/v1/nodes", {"nodes": nodes})["changed"])
