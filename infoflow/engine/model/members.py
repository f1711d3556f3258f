"""What groups and rings share: `len`, `in` and iteration go by their members."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import cached_property

from infoflow.engine.model.spelling import Spelling


class Members:
    """A base for frozen dataclasses. It adds no field, which `asdict` and `astuple` would show."""

    members: frozenset[Hashable]

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.members)

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.members)

    def __contains__(self, node: Hashable) -> bool:
        return node in self.members or self._spelling(node) in self.members

    @cached_property
    def _spelling(self) -> Spelling:
        return Spelling(self.members)


def spell_among(nodes: Collection[Hashable], sets: Iterable[Members]) -> Spelling:
    """Tell the sets of all nodes, so that `in` does not take 7 for "7" where both are nodes."""
    spelling = Spelling(nodes)
    for each in sets:
        object.__setattr__(each, "_spelling", spelling)
    return spelling
