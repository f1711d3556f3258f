"""What the coordinator needs of whatever runs its shards."""

from collections.abc import Mapping
from typing import Protocol


class Pool(Protocol):
    """For one thread at a time. Each shard is a `Shard`, which takes and returns bytes."""

    def call(self, messages: Mapping[int, bytes]) -> dict[int, bytes]:
        """Run `Shard.handle` on these shards side by side, and return all their answers.

        Raises `CoreLostError` if a shard is gone. No message is ever delivered twice, and a shard
        never comes back by itself.
        """

    def revive(self) -> list[int]:
        """Replace the shards that are gone by new ones, and return all process ids.

        Afterwards no earlier message is still to run. Raises `CoreLostError` if it cannot.
        """

    def resize(self, wanted: int) -> list[int]:
        """Ask for so many shards, without waiting. Return the process ids of those that are ready.

        The last ones go, and new ones come at the end. A shard stays while it is wanted.
        """

    def close(self) -> None: ...
