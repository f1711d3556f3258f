"""What the pool needs of whatever runs its shards."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from infoflow.actors.shard.shard import Relayed, Shard
from infoflow.stream.engines.core import CoreLostError


class Hosts(Protocol):
    """A host runs one `Shard`, which starts empty. One that has failed is only ever stopped."""

    needs: str  # what a host waits for, in a message

    def start(self) -> Any:
        """Ask for a host, without waiting for it."""

    def pid(self, host: Any, seconds: float) -> int | None:
        """Return None if it is not ready within that time, or raise `CoreLostError` if it died."""

    def call(self, messages: Mapping[Any, bytes]) -> Sequence[bytes | CoreLostError]:
        """Run `Shard.handle` on these hosts side by side. No message is delivered twice."""

    def relay(
        self, hosts: Sequence[Any], opening: bytes | None, mail: Sequence[Sequence[Any]]
    ) -> Sequence[Relayed | CoreLostError]:
        """Run `Shard.relay` on these hosts side by side, each with the letters that it was sent."""

    def relieve(self, hosts: Sequence[Any]) -> tuple[Any, Any] | None:
        """If one of these would be better off elsewhere, return it, and a host started there."""

    def stop(self, host: Any) -> None: ...

    def close(self) -> None: ...


class InProcess:
    """Each shard is its own host."""

    needs = "nothing"

    def start(self) -> Any:
        return Shard()

    def pid(self, host: Any, seconds: float) -> int | None:
        return os.getpid()

    def call(self, messages: Mapping[Any, bytes]) -> Sequence[bytes | CoreLostError]:
        return [host.handle(message) for host, message in messages.items()]

    def relay(
        self, hosts: Sequence[Any], opening: bytes | None, mail: Sequence[Sequence[Any]]
    ) -> Sequence[Relayed | CoreLostError]:
        return [host.relay(rank, opening, mail[rank]) for rank, host in enumerate(hosts)]

    def relieve(self, hosts: Sequence[Any]) -> tuple[Any, Any] | None:
        return None

    def stop(self, host: Any) -> None:
        """There is only memory to release."""

    def close(self) -> None:
        """There is only memory to release."""
