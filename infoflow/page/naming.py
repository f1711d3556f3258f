"""What the page calls nodes and groups."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol

LEADS = 2  # the members in a group's name
_LONGEST = 24


class Names(Protocol):
    """A node's `label` and `attributes`, if it has any. A dict will do."""

    def get(self, id: Any, /) -> Mapping[str, Any] | None: ...


def label_of(names: Names, node: Hashable) -> str:
    return str((names.get(node) or {}).get("label") or node)


def name_of(names: Names, leads: Sequence[Hashable], size: int) -> str:
    """Name a set of nodes after some of them."""
    labels = (label_of(names, node) for node in leads)
    text = ", ".join(x if len(x) <= _LONGEST else f"{x[:_LONGEST]}…" for x in labels)
    return f"{text} +{size - len(leads):,}" if size > len(leads) else text
