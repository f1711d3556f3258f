"""The engine behind `replay`: embedded, or on shards with a log to rebuild them from."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple

from infoflow.cli.common.options import Sharding
from infoflow.engine.base.errors import UnavailableError
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.snapshot import Snapshot
from infoflow.rings.ring import Ring
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.updates import Batch
from infoflow.tracking.tracker import Tracker


class Replayer(NamedTuple):
    apply: Callable[[Batch], Changes]
    snapshot: Callable[[], Snapshot]
    edges: Callable[[], int]
    labels: Callable[[], dict[Hashable, int]]
    rings: Callable[[], Sequence[Ring]]


@contextmanager
def replayer(settings: Settings, sharding: Sharding | None, track: bool) -> Iterator[Replayer]:
    if sharding is None:
        engine = Embedded(settings.window, settings.resolution, settings.half_life)
        tracker = engine.tracker = Tracker(engine.graph) if track else None
        yield Replayer(
            engine.apply,
            engine.graph.snapshot,
            lambda: int(engine.graph.meta["edges"]),
            tracker.labels if tracker else dict,
            lambda: tracker.rings if tracker else (),
        )
        return
    from infoflow.actors.runtime.ray_pool import open_core
    from infoflow.actors.runtime.scratch import Scratch
    from infoflow.service.ingest.writer import Writer

    def apply(batch: Batch) -> Changes:
        changes = writer.submit(batch).result().changes
        assert changes is not None  # only a producer's batch can be a repeat
        return changes

    def snapshot() -> Snapshot:
        while not writer.problem:
            try:
                return writer.replica.graph()[1]
            except UnavailableError:
                time.sleep(0.1)  # the writer rebuilds the shards, or gives up
        raise UnavailableError(writer.problem)

    core = open_core(*sharding)
    with (
        closing(Scratch()) as scratch,
        closing(Writer(scratch.folder, settings, open_core=core, track=track)) as writer,
    ):
        yield Replayer(
            apply,
            snapshot,
            lambda: writer.replica.status().edges,
            lambda: writer.events.labels(writer.events.newest),
            lambda: writer.events.rings()[1],
        )
