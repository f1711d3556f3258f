"""State beside the graph that is a function of the log alone.

A new kind joins in `Ledger._parts`. It is then given every note, in the first run and in each
replay, and is kept in checkpoints under its name.
"""

from typing import Any, Protocol

from infoflow.stream.durable.checkpoint import Checkpoint


class Part(Protocol):
    def follow(self, note: dict[str, Any]) -> None:
        """Carry out a note, if it has a key of this part's."""

    def save(self) -> Any:
        """Return what MessagePack can hold."""

    def load(self, saved: Any, checkpoint: Checkpoint | None) -> None:
        """Start again. `saved` is None if there is no checkpoint, or one from before the part."""
