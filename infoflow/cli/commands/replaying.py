"""The engine behind `replay`: embedded, or on shards with a log to rebuild them from."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from typing import NamedTuple

from infoflow.cli.common.options import Sharding
from infoflow.engine.base.errors import UnavailableError
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.snapshot import Snapshot
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.updates import Batch


class Replayer(NamedTuple):
    apply: Callable[[Batch], Changes]
    snapshot: Callable[[], Snapshot]
    edges: Callable[[], int]


@contextmanager
def replayer(
    width: int | None, resolution: Fraction, sharding: Sharding | None
) -> Iterator[Replayer]:
    if sharding is None:
        engine = Embedded(width, resolution)
        yield Replayer(engine.apply, engine.graph.snapshot, lambda: int(engine.graph.meta["edges"]))
        return
    from infoflow.actors.runtime.ray_pool import open_core
    from infoflow.actors.runtime.scratch import Scratch
    from infoflow.service.ingest.writer import Writer
    from infoflow.stream.durable.ledger import Settings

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

    settings = Settings(width, resolution, "event")
    core = open_core(*sharding)
    with (
        closing(Scratch()) as scratch,
        closing(Writer(scratch.folder, settings, open_core=core)) as writer,
    ):
        yield Replayer(apply, snapshot, lambda: writer.replica.status().edges)
