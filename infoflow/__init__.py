"""The exact cluster hierarchy of a weighted graph, kept current while its edges change.

The names below are the whole public interface. They load on first use, so that commands that need
no solver start at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from infoflow.api import Engine, Hierarchy, cluster, cluster_hypergraph
    from infoflow.engine.base.errors import InputError
    from infoflow.engine.model.changes import Changes
    from infoflow.engine.model.cluster import Cluster
    from infoflow.engine.model.events import Event
    from infoflow.results.explanation import Explanation
    from infoflow.results.groups import Group, Groups
    from infoflow.rings.ring import Ring
    from infoflow.service.client.client import Client
    from infoflow.sources import cluster_function, discrete_entropy, gaussian_entropy
    from infoflow.stream.events.updates import Update

__all__ = [
    "Changes",
    "Client",
    "Cluster",
    "Engine",
    "Event",
    "Explanation",
    "Group",
    "Groups",
    "Hierarchy",
    "InputError",
    "Ring",
    "Update",
    "cluster",
    "cluster_function",
    "cluster_hypergraph",
    "discrete_entropy",
    "gaussian_entropy",
]

_HOMES = {
    "Changes": "engine.model.changes",
    "Client": "service.client.client",
    "Cluster": "engine.model.cluster",
    "Event": "engine.model.events",
    "Explanation": "results.explanation",
    "Group": "results.groups",
    "Groups": "results.groups",
    "InputError": "engine.base.errors",
    "Ring": "rings.ring",
    "Update": "stream.events.updates",
    "cluster_function": "sources",
    "discrete_entropy": "sources",
    "gaussian_entropy": "sources",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("infoflow")
    if name not in __all__:
        raise AttributeError(f"module 'infoflow' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"infoflow.{_HOMES.get(name, 'api')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
