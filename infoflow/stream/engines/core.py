"""What the service needs of an engine, be it embedded or spread over shards."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from infoflow.engine.base.arrays import Array
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.changes import Changes
from infoflow.engine.tree.image import EdgeImage, TreeImage
from infoflow.stream.engines.waiting import Waiting
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import Window
from infoflow.tracking.tracker import Tracker


class CoreLostError(Exception):
    """Part of the engine's state is gone. It must be reset, and rebuilt from the log."""


class CoreCrashedError(CoreLostError):
    """It went with an exception, which no other worker would be spared."""


class Saved(NamedTuple):
    """An engine's whole state. Edges and events come in parts, and name nodes by their place."""

    names: list[Hashable]
    tree: TreeImage
    version: int
    next_id: int
    next_number: int
    now: int
    edges: Callable[[], Iterator[EdgeImage]]
    events: Callable[[], Iterator[Array]]
    meter: dict[str, Any] | None = None


class Meter(Protocol):
    """Turns weights into an engine's unit, and alone changes that. See meters/."""

    @property
    def half_life(self) -> int | None: ...

    def apply(self, batch: Batch, clock: int) -> Changes: ...

    def next_tick(self) -> int | None:
        """Return when time alone will next change the weights."""

    def room(self) -> tuple[Fraction, Fraction] | None:
        """Return the total weight, and how much more fits if it is no finer than any so far."""

    def may_join(self, batches: Sequence[Batch]) -> bool:
        """Whether these, in order, can be `joined`."""

    def joined(self, batch: Batch) -> Batch:
        """Return a batch in the multiple that it shares with those that it is joined with."""

    def late_counter(self) -> Callable[[Batch, int], int] | None:
        """Return what counts the late events of batches to come, each at its clock, in order."""

    def save(self) -> dict[str, Any]: ...

    def load(self, saved: Saved | None) -> None:
        """With None, start again."""


class Core(Protocol):
    meter: Meter
    graph: LiveGraph
    window: Window | None  # for its width and its time
    tracker: Tracker | None  # it follows each batch; `reset` drops it, and `load` ignores it

    @property
    def total(self) -> int:
        """The weight of all edges."""

    @property
    def waiting(self) -> Waiting:
        """Any call may wait there for workers."""

    @property
    def replaced(self) -> int:
        """How many lost shards it has replaced without a rebuild."""

    def apply(self, batch: Batch, clock: int = ...) -> Changes:
        """Apply a batch whole or not at all. The same batches always give the same changes."""

    def repair(self, rows: Array, arrivals: list[Hashable], clock: int) -> Changes:
        """Do that for the meter, with the rows of rows.py in the graph's unit."""

    def lighter_than(self, limit: int) -> Array:
        """Return the pair of every edge of less weight."""

    def weights(self, pairs: Array) -> Array:
        """Return the weight of each pair, which is two items with the lower in the high half."""

    def edges_of(self, nodes: Array) -> Array:
        """Return the pair of every edge that one of these items has."""

    def expiries(self, now: int) -> Array:
        """Return, as negative adds, the events that stop counting by then. They stay for now."""

    def next_expiry(self) -> int | None:
        """Return when time alone will next change a weight."""

    def save(self) -> Saved:
        """The parts must be read before the next batch."""

    def load(self, saved: Saved) -> None:
        """Take over a saved state without solving it."""

    def reset(self) -> None:
        """Start again from the empty graph, replacing whatever was lost."""

    def check(self) -> None:
        """Raise `CoreLostError` if a part was lost while idle."""

    def replica(self) -> Replica:
        """Return a new copy for readers."""

    def shards(self) -> list[dict[str, int]]:
        """Return each shard's `edges` and `pid`."""

    def close(self) -> None: ...
