"""The groups as plain columns, free of the engine's items. Data folders store these."""

from typing import Any

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.tracking.groups.state import Partition
from infoflow.tracking.network import Network

_MEMBERS = {"wear": "<i8", "part": "<i4"}
_GROUPS = {"key": "<i8", "id": "<i8", "wear": "<i8", "touches": "<i8", "rate": "<f8"}
_TOTALS = "inside", "wear", "touches", "resolution", "caution", "next_key"


def image_of(p: Partition, nodes: Array) -> dict[str, Any]:
    """`nodes` are the items of all nodes, by number."""
    used, group = np.unique(p.group_of[nodes], return_inverse=True)
    return {
        "group": group.astype("<i4").tobytes(),
        "members": {
            name: p.members[name][nodes].astype(t).tobytes() for name, t in _MEMBERS.items()
        },
        "groups": {name: p.groups[name][used].astype(t).tobytes() for name, t in _GROUPS.items()},
        "totals": {name: p.totals[name].item() for name in _TOTALS},
    }


def load_image(network: Network, p: Partition, nodes: Array, image: dict[str, Any]) -> None:
    """Fill an empty partition of a network that has all its edges."""
    group = p.group_of[nodes] = np.frombuffer(image["group"], "<i4")
    for name, type in _MEMBERS.items():
        p.members[name][nodes] = np.frombuffer(image["members"][name], type)
    groups = p.groups[: group.max(initial=NONE) + 1]
    for name, type in _GROUPS.items():
        groups[name] = np.frombuffer(image["groups"][name], type)
    for name in _TOTALS:
        p.totals[name] = image["totals"][name]
    p.totals["used"] = len(groups)
    groups["size"] = np.bincount(group)
    np.add.at(groups["volume"], group, network.nodes["volume"][nodes])
    order = nodes[np.argsort(group, kind="stable")]
    is_first = np.diff(p.group_of[order], prepend=NONE) != 0
    groups["first"] = order[is_first]
    p.members["previous"][order] = np.where(is_first, NONE, np.roll(order, 1))
    p.members["next"][order] = np.where(np.roll(is_first, -1), NONE, np.roll(order, -1))
