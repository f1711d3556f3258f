"""The public `cluster`, `Hierarchy` and `Engine`: thin fronts over the packages below."""

from infoflow.api.engine import Engine
from infoflow.api.hierarchy import Hierarchy, cluster, cluster_hypergraph

__all__ = ["Engine", "Hierarchy", "cluster", "cluster_hypergraph"]
