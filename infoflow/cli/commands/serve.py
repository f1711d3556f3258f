"""`infoflow serve`."""

import os
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from infoflow.cli.commands.compile import compiling_aside
from infoflow.cli.common.options import RayAddress, ShardEdges, Shards, is_given, parse_sharding
from infoflow.engine.base.errors import InputError


class Clock(StrEnum):
    WALL = "wall"
    EVENT = "event"


class OnBadRecord(StrEnum):
    STOP = "stop"
    SKIP = "skip"


def _option(name: str, metavar: str, help: str, **bounds: Any) -> Any:
    variable = f"INFOFLOW_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", metavar=metavar, help=help, envvar=variable, **bounds)


def serve(
    context: typer.Context,
    data: Annotated[Path, _option("data", "DIR", "Where the state is kept.")] = Path(
        "infoflow-data"
    ),
    host: Annotated[
        str, _option("host", "H", "The address to listen on; beyond loopback, set INFOFLOW_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, _option("port", "P", "0 picks a free one.", min=0, max=65535)] = 8642,
    window: Annotated[
        str | None,
        _option("window", "SPAN", "Count only the latest events: seconds, or 90s, 15m, 2h, 7d."),
    ] = None,
    half_life: Annotated[
        str | None, _option("half-life", "SPAN", "Let each weight halve in this time, instead.")
    ] = None,
    clock: Annotated[
        Clock, _option("clock", "wall|event", "What tells the time: this machine, or the events.")
    ] = Clock.WALL,
    resolution: Annotated[
        str, _option("resolution", "STEP", "Weights are rounded to multiples of this.")
    ] = "1e-6",
    track: Annotated[
        bool, _option("track", "", "Keep groups and rings current, and tell of their events.")
    ] = False,
    history: Annotated[
        str | None,
        _option("history", "SPAN|all|off", "Keep past versions for so long; off deletes them."),
    ] = None,
    max_jump: Annotated[
        str | None, _option("max-jump", "SPAN", "Refuse an event so far ahead of the latest.")
    ] = None,
    nodes: Annotated[
        str | None, _option("nodes", "FILE", "Labels and attributes of nodes, to store at start.")
    ] = None,
    kafka: Annotated[
        str | None, _option("kafka", "BROKERS", "Read updates from Kafka: HOST:PORT, with commas.")
    ] = None,
    topic: Annotated[str | None, _option("topic", "T", "The topic to read.")] = None,
    kafka_config: Annotated[
        Path | None,
        _option("kafka-config", "FILE", "Settings for librdkafka: TLS, SASL, group.id."),
    ] = None,
    on_bad_record: Annotated[
        OnBadRecord, _option("on-bad-record", "stop|skip", "Stop reading, or skip and count it.")
    ] = OnBadRecord.STOP,
    columns: Annotated[
        str | None, _option("columns", "LIST", "A record's fields, as in source=from,target=to.")
    ] = None,
    kafka_gap: Annotated[
        list[str] | None,
        _option("kafka-gap", "P:OFFSET:start|end", "Where to go on if this offset is gone."),
    ] = None,
    follow: Annotated[
        str | None, _option("follow", "URL", "Be a standby of this primary, with its settings.")
    ] = None,
    wait_for_standby: Annotated[
        bool, _option("wait-for-standby", "", "Acknowledge a write once a standby has it on disk.")
    ] = False,
    shards: Shards = None,
    shard_edges: ShardEdges = None,
    ray_address: RayAddress = None,
    checkpoint_every: Annotated[
        int | None,
        _option("checkpoint-every", "N", "Batches between checkpoints; by work if unset.", min=1),
    ] = None,
    max_body: Annotated[
        int, _option("max-body", "MIB", "The largest request.", min=1, max=256)
    ] = 64,
    max_updates: Annotated[
        int, _option("max-updates", "N", "The most updates in a request.", min=1, max=4_000_000)
    ] = 1_000_000,
    max_ahead: Annotated[
        int, _option("max-ahead", "SECONDS", "How far an event may be ahead of the clock.", min=0)
    ] = 60,
    max_queue: Annotated[
        int, _option("max-queue", "N", "The most requests waiting to be written.", min=1)
    ] = 1024,
    max_readers: Annotated[
        int, _option("max-readers", "N", "The most readers of changes or events.", min=1)
    ] = 256,
    feed_size: Annotated[
        int, _option("feed-size", "MIB", "Memory for recent changes, and again for events.", min=1)
    ] = 16,
) -> None:
    """Keep a hierarchy current and on disk, and answer over HTTP."""
    from infoflow.api.past import parse_history
    from infoflow.service.http.server import run
    from infoflow.service.ingest.limits import MIB, Limits
    from infoflow.service.ingest.writer import Writer
    from infoflow.service.standby.joining import open_standby
    from infoflow.stream.durable.ledger import Settings
    from infoflow.stream.engines.waiting import Waiting
    from infoflow.stream.events.aging import parse_aging
    from infoflow.stream.events.jumps import parse_max_jump
    from infoflow.stream.events.numbers import parse_resolution
    from infoflow.stream.readers.nodes import read_nodes

    sharding = parse_sharding(shards, shard_edges, ray_address)
    waiting = Waiting() if sharding or follow else None
    width, halving = parse_aging(window, half_life)
    settings = Settings(width, parse_resolution(resolution), clock.value, halving)
    span = 0 if history and history.strip() == "off" else parse_history(history)
    limit = parse_max_jump(max_jump)
    if follow and nodes:
        raise InputError("a standby takes its labels from the primary; give --nodes to that")
    open_writer = partial(
        Writer,
        checkpoint_every=checkpoint_every,
        queue_requests=max_queue,
        feed_bytes=feed_size * MIB,
        track=track,
        history=span,
        max_jump=limit,
        wait_for_standby=wait_for_standby,
        profiles=read_nodes(nodes) if nodes else None,
    )
    limits = Limits(max_body * MIB, max_updates, max_ahead, max_readers)
    open_inlet, skip = None, on_bad_record is OnBadRecord.SKIP
    if kafka or topic or kafka_config or skip or columns or kafka_gap:
        from infoflow.service.kafka.options import parse_options

        options = parse_options(kafka, topic, kafka_config, skip, columns, kafka_gap or ())
        from infoflow.service.kafka.reader import Reader  # the extra is known to be there by now

        open_inlet = partial(Reader, options, limits)
    if sharding:
        from infoflow.actors.runtime.ray_pool import open_core

        core = open_core(*sharding, folder=data, waiting=waiting)
        open_writer = partial(open_writer, open_core=core)
    token = os.environ.get("INFOFLOW_TOKEN", "").strip() or None
    start = partial(open_writer, data, settings)
    if follow:
        flags: dict[str, str | int] = {"track": track, "history": span or 0, "max-jump": limit or 0}
        flags |= settings.stored() | {"clock": clock.value}
        given = {k: v for k, v in flags.items() if is_given(context, k.replace("-", "_"))}
        start = partial(open_standby, open_writer, data, follow, token, given, waiting)
    with compiling_aside():
        run(start, host, port, limits, token, waiting, open_inlet)
