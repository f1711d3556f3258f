"""`infoflow replay`."""

import json
import logging
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.common.options import (
    File,
    RayAddress,
    Resolution,
    ShardEdges,
    Shards,
    Window,
    is_given,
    parse_sharding,
)
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.reading import DETECT, reads_file
from infoflow.cli.common.showing import SUMMARY, ShowOptions, shows_result
from infoflow.engine.base.errors import InputError
from infoflow.stream.readers.common.options import ReadOptions

if TYPE_CHECKING:
    from infoflow.engine.base.arrays import Array

log = logging.getLogger("infoflow")

# Unless batches are asked for, each has so many rows, or twice the graph's edges if that is more.
# All cold solves together then cost little more than the last, and memory follows the graph.
_LARGE = 1 << 21


@reads_file
@shows_result
def replay(
    context: typer.Context,
    file: File,
    batch: Annotated[
        int,
        typer.Option(
            min=1,
            metavar="N",
            help="Rows in a batch.  [default: millions; 1000 with --changes, --check or --track]",
            show_default=False,
        ),
    ] = 1000,
    window: Window = None,
    half_life: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="Let each weight halve in this time, instead."),
    ] = None,
    max_jump: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Refuse a row so far ahead of the latest.")
    ] = None,
    resolution: Resolution = "1e-6",
    check: Annotated[
        bool, typer.Option("--check", help="Compare with a cold solve after every batch.")
    ] = False,
    changes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each batch's changes as JSON Lines.")
    ] = None,
    track: Annotated[
        bool, typer.Option("--track", help="Track groups and rings, for --groups and --rings.")
    ] = False,
    events_file: Annotated[
        Path | None,
        typer.Option("--events", metavar="FILE", help="Track, and write the events as JSON Lines."),
    ] = None,
    shards: Shards = None,
    shard_edges: ShardEdges = None,
    ray_address: RayAddress = None,
    showing: ShowOptions = SUMMARY,
    reading: ReadOptions = DETECT,
) -> None:
    """Run a stream of events through the live engine, and print the final hierarchy."""
    from infoflow.cli.commands.replaying import replayer
    from infoflow.cli.commands.watch import json_line
    from infoflow.cli.common.output import Output, check_apart, check_writable, writing
    from infoflow.engine.base.rows import WEIGHT
    from infoflow.results.summary import counted
    from infoflow.rings.document import describe_rings, summarize_rings
    from infoflow.stream.durable.ledger import Settings
    from infoflow.stream.engines.check import Checker
    from infoflow.stream.events.aging import parse_aging
    from infoflow.stream.events.batching import deliver, regrouped
    from infoflow.stream.events.jumps import Jump, Suspects, parse_max_jump, times_of
    from infoflow.stream.events.numbers import parse_resolution
    from infoflow.stream.events.overdrafts import Overdrafts
    from infoflow.stream.events.rows import Rows
    from infoflow.stream.events.screening import Skips, screened
    from infoflow.stream.events.updates import Encoder
    from infoflow.stream.readers.collect import notice_self_loops
    from infoflow.stream.readers.reader import read_rows
    from infoflow.tracking.answers import answer_tracked
    from infoflow.tracking.filters import first_rings

    sharding = parse_sharding(shards, shard_edges, ray_address)
    track = track or events_file is not None
    output = Output(showing, tracked="--track --groups" if track and showing.groups else None)
    check_apart(file, showing.out, showing.plot, changes, events_file)
    for path in filter(None, (changes, events_file)):
        check_writable(path)
    if events_file and events_file != Path("-"):
        for option, other in ("--changes", changes), ("--out", showing.out):
            if other and other.resolve() == events_file.resolve():
                raise InputError(f"--events and {option} both name {other}")
    width, halving = parse_aging(window, half_life)
    settings = Settings(width, parse_resolution(resolution), "event", halving)
    encoder = Encoder(settings.resolution, settings.aging)
    checker = Checker(width, encoder.resolution, halving) if check else None
    events = self_loops = late = version = told = 0
    overdrafts, skips = Overdrafts(), Skips()
    suspects, blamed, noun = Suspects(width, halving), Counter[Jump](), "row"
    if (limit := parse_max_jump(max_jump)) and not settings.aging:
        raise InputError("--max-jump needs --window or --half-life")

    def apply(rows: Rows) -> None:
        nonlocal events, self_loops, late, version, told, noun
        updates, places = rows.to_batch(encoder), rows.places
        cancel = partial(
            _cancel, updates.rows[:, WEIGHT], reading.skip_bad_rows and len(rows) <= batch
        )
        made = overdrafts.attempt(partial(engine.apply, updates), cancel, places)
        version = made.version
        events += len(rows)
        self_loops += made.self_loops
        late += made.late
        if settings.aging:
            times, noun = times_of(updates.rows, True), places.noun
            blamed.update(suspects.follow(times, places.numbers.__getitem__, version))
        if feed:
            feed.write(json.dumps(made.to_dict(), ensure_ascii=False) + "\n")
        told += len(happened := made.events)
        if news:
            news.writelines(map(json_line, happened))
        if checker and (fault := checker.find_fault(updates, engine.snapshot())):
            log.error("check failed after %s %d: %s", places.noun, places.numbers[-1], fault)
            raise typer.Exit(1)

    def size() -> int:
        return batch if fixed else max(_LARGE, 2 * engine.edges()) // batch * batch

    fixed = check or track or changes is not None or is_given(context, "batch")
    with ExitStack() as stack:
        feed = stack.enter_context(writing(changes)) if changes else None
        news = stack.enter_context(writing(events_file)) if events_file else None
        engine = stack.enter_context(replayer(settings, sharding, track))
        progress = stack.enter_context(progress_bar("Replaying"))
        runs = read_rows(
            file, encoder.aging, progress, reading, subtract=True, live=True, dated=track
        )
        if limit:
            runs = screened(runs, limit, skips if reading.skip_bad_rows else None)
        for rows in regrouped(runs, size, batch):
            deliver(rows, batch, apply)
        tree, labels, rings = engine.snapshot(), engine.labels(), engine.rings()
    overdrafts.report()
    skips.report()
    notice_self_loops(self_loops)
    if late:
        why = "faded" if halving else "older than the window"
        cause = "".join(
            f"; {noun} {jump.place} {jump} (--max-jump refuses such rows)"
            for jump, _ in blamed.most_common(1)
        )
        log.warning("dropped %s, %s on arrival%s", counted(late, "late event"), why, cause)
    checked = "; each matched a cold solve" if check else ""
    batches = counted(version, "batch")
    log.info("replayed %s in %s%s", counted(events, "event"), batches, checked)
    if track:
        hint = "; --events FILE writes them" * (events_file is None)
        log.info("tracking gave %s%s", counted(told, "event"), hint)
    if track and output.is_report:
        output.write_report(tree, labels, rings)
    elif track and output.rings:
        output.write_document(describe_rings(first_rings(rings, output.rings)), summarize_rings)
    elif track and showing.groups:
        output.write_tracked(answer_tracked(tree, len(tree.graph.u), labels, showing.min_size))
    else:
        output.write(tree)


def _cancel(weights: "Array", forgiving: bool, index: int) -> bool:
    """Turn a subtraction into a row of weight 0, if bad rows are to be skipped."""
    wanted = forgiving and bool(weights[index] < 0)
    if wanted:
        weights[index] = 0
    return wanted
