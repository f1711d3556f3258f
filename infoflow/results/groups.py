"""Flat groups, as Python's callers get them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, overload

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.members import Members, spell_among
from infoflow.results.frames import node_frame
from infoflow.results.notebook.bars import groups_html
from infoflow.results.numerals import approximate


@dataclass(frozen=True)
class Group(Members):
    """A cluster of the affinity's hierarchy, and the nodes attached to it afterwards."""

    id: int
    strength: Fraction
    """Of the cluster without the attached nodes, in the affinity's weights."""
    members: frozenset[Hashable]
    """All nodes, the attached ones included."""
    attached: frozenset[Hashable]

    def __repr__(self) -> str:
        return f"Group(id={self.id}, size={self.size}, attached={len(self.attached)})"


@dataclass(frozen=True)
class Groups(Sequence[Group]):
    """Disjoint groups, largest first. Later updates do not change them."""

    _groups: tuple[Group, ...]
    affinity: str
    """The weights whose hierarchy holds the groups' clusters."""
    ungrouped: frozenset[Hashable]
    version: int | None = field(compare=False)
    """The version of the engine or the server; None from a `Hierarchy`."""
    _spell: Callable[[Hashable], Hashable] | None = field(default=None, compare=False)

    @classmethod
    def _read(
        cls, document: dict[str, Any], spell: Callable[[Hashable], Hashable] | None = None
    ) -> Self:
        """Take the JSON document of groups. `spell` turns a caller's id into the document's."""
        groups = tuple(
            Group(c["id"], Fraction(c["exact"]), frozenset(c["members"]), frozenset(c["attached"]))
            for c in document["clusters"]
        )
        rest = frozenset(document["ungrouped"])
        spelling = spell_among(rest.union(*(group.members for group in groups)), groups)
        return cls(groups, document["affinity"], rest, document.get("version"), spell or spelling)

    def group_of(self, node: Hashable) -> Group | None:
        """Return the group that holds the node, if there is one."""
        try:
            return self._owners.get(self._spell(node) if self._spell else node)
        except TypeError:
            raise InputError(f"node id {show(node)} is not hashable") from None

    def labels(self) -> dict[Hashable, int]:
        """Return the id of each node's group. An ungrouped node is left out."""
        return {node: group.id for node, group in self._owners.items()}

    def partition(self) -> list[frozenset[Hashable]]:
        """Return the groups' members, then each ungrouped node alone."""
        alone = [frozenset([node]) for node in sorted(self.ungrouped, key=repr)]
        return [group.members for group in self._groups] + alone

    def to_frame(self) -> Any:
        """Return a pandas frame of `node`, `cluster`, `strength` and `attached`, a row a node."""
        nodes = [node for part in self.partition() for node in sorted(part, key=repr)]
        owners = [self._owners.get(node) for node in nodes]
        ids = [None if group is None else group.id for group in owners]
        strengths = [None if group is None else approximate(group.strength) for group in owners]
        frame = node_frame(nodes, ids, strengths)
        late = frozenset[Hashable]().union(*(group.attached for group in self._groups))
        return frame.assign(attached=[node in late for node in nodes]).astype({"attached": bool})

    @cached_property
    def _owners(self) -> dict[Hashable, Group]:
        return {node: group for group in self._groups for node in group.members}

    @overload
    def __getitem__(self, index: int) -> Group: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Group]: ...
    def __getitem__(self, index: int | slice) -> Group | Sequence[Group]:
        return self._groups[index]

    def __len__(self) -> int:
        return len(self._groups)

    def __repr__(self) -> str:
        counts = f"groups={len(self)}, ungrouped={len(self.ungrouped)}"
        return f"Groups({counts}, affinity={self.affinity!r})"

    def _repr_html_(self) -> str:
        return groups_html({group.id: group.members for group in self._groups}, len(self.ungrouped))
