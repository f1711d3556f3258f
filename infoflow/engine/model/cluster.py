"""One cluster, as queries return it."""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import Protocol


class Source(Protocol):
    """One version of a hierarchy, which knows its clusters by some integer key."""

    def members_of(self, key: int) -> list[Hashable]: ...
    def parent_of(self, key: int) -> "Cluster | None": ...
    def children_of(self, key: int) -> "list[Cluster]": ...
    def spell(self, name: Hashable) -> Hashable: ...


class Cluster:
    """A maximal set of nodes above some threshold. Later updates do not change it."""

    __slots__ = ("_id", "_key", "_members", "_size", "_source", "_strength")

    def __init__(self, source: Source, key: int, id: int, strength: Fraction, size: int) -> None:
        self._source, self._key = source, key
        self._id, self._strength, self._size = id, strength, size
        self._members: frozenset[Hashable] | None = None

    @property
    def id(self) -> int:
        """A positive number, stable across the updates of a live engine."""
        return self._id

    @property
    def strength(self) -> Fraction:
        """The rate at which the members can broadcast among themselves."""
        return self._strength

    @property
    def size(self) -> int:
        """The number of members."""
        return self._size

    @property
    def members(self) -> frozenset[Hashable]:
        """All nodes, those of the children included."""
        if self._members is None:
            self._members = frozenset(self._source.members_of(self._key))
        return self._members

    @property
    def parent(self) -> "Cluster | None":
        """The smallest cluster around this one."""
        return self._source.parent_of(self._key)

    @property
    def children(self) -> "list[Cluster]":
        """The largest clusters inside this one, largest first."""
        return self._source.children_of(self._key)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.members)

    def __contains__(self, node: Hashable) -> bool:
        return node in self.members or self._source.spell(node) in self.members

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cluster):
            return NotImplemented
        return (self.id, self.strength, self.size) == (other.id, other.strength, other.size) and (
            self._source is other._source or self.members == other.members
        )

    def __hash__(self) -> int:
        return hash((self.id, self.size))

    def __repr__(self) -> str:
        return f"Cluster(id={self.id}, strength={self.strength}, size={self.size})"


def largest_first(clusters: list[Cluster]) -> list[Cluster]:
    return sorted(clusters, key=lambda cluster: (-cluster.size, cluster.id))
