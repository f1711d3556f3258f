"""A folder's identity, its epochs, and who wrote which part of its log.

Positions prove nothing alone: a backup, or a promoted standby, gives them out again. So whoever
starts to write opens a *branch* with a random id. A branch has one writer, who only appends.
Hence two folders of one identity, in which a position lies on the same branch, agree up to it.
"""

import secrets
from typing import Literal, Self

import msgspec
from msgspec.structs import replace

RoleName = Literal["primary", "standby", "fenced"]


class Lineage(msgspec.Struct, frozen=True):
    identity: str = ""  # until a server first runs on the folder
    role: RoleName = "primary"
    epoch: int = 1
    heard: int = 0  # the later epoch that has fenced it
    branches: tuple[tuple[str, int], ...] = ()  # each with the position after which it starts
    forks: tuple[tuple[int, int], ...] = ()  # each later epoch, and the version it started from

    def branch_at(self, position: int) -> str:
        return next((id for id, start in reversed(self.branches) if start < position), "")

    def branched(self, head: int) -> Self:
        before = [branch for branch in self.branches if branch[1] < head]
        branches = *before, (secrets.token_hex(8), head)
        return replace(self, identity=self.identity or secrets.token_hex(16), branches=branches)

    def promoted(self, head: int, version: int) -> Self:
        epoch = max(self.epoch, self.heard) + 1
        forks = *self.forks, (epoch, version)
        return replace(self.branched(head), role="primary", epoch=epoch, heard=0, forks=forks)

    def inherited(self, epoch: int) -> int | None:
        """Return the last version of an earlier epoch that holds here. None if it is no earlier."""
        if epoch >= self.epoch:
            return None
        if epoch > 1 and epoch not in dict(self.forks):
            return 0
        return min(version for later, version in self.forks if later > epoch)
