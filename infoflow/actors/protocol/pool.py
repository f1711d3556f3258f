"""What the coordinator needs of whatever runs its shards."""

from collections.abc import Mapping
from typing import IO, NamedTuple, Protocol

from infoflow.stream.engines.waiting import Waiting


class Conference(NamedTuple):
    result: bytes
    rounds: int
    mailed: int  # bytes between the shards


class Pool(Protocol):
    """For one thread at a time. Each shard is a `Shard`, which takes and returns bytes."""

    waiting: Waiting
    replaced: int  # lost shards that it has brought back by itself

    def call(self, messages: Mapping[int, bytes]) -> dict[int, bytes]:
        """Run `Shard.handle` on these shards side by side, and return all their answers.

        Each message takes effect once. Raises `CoreLostError` if a shard's state is gone for good.
        """

    def confer(self, opening: bytes, members: int) -> Conference | None:
        """Have the first shards work together, by `Shard.relay`, until they have a result.

        Return None if one was lost. Its next message brings it back, and they may start again.
        """

    def revive(self) -> list[int]:
        """Wait until all shards run, and return their process ids. Each must then be reset."""

    def resize(self, wanted: int) -> list[int]:
        """Ask for so many shards, without waiting. Return the process ids of those that are ready.

        The last ones go, and new ones come at the end. A shard stays while it is wanted.
        """

    def gather(self, wanted: int) -> None:
        """Ask for so many shards, and wait for as long as more keep coming."""

    def pids(self) -> list[int]: ...

    def scratch_file(self) -> IO[bytes]:
        """Open a file on the server's disk, which is gone once it is closed."""

    def close(self) -> None: ...
