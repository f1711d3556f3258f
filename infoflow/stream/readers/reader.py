"""The one way in for files: any format, as runs of rows."""

import os
from collections.abc import Iterator

from infoflow.stream.events.aging import Aging
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.head import Head
from infoflow.stream.readers.common.opening import Opened, Progress, Upload, open_input
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.sides import two_sided
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.files.cells import only
from infoflow.stream.readers.formats import named, recognise


def read_rows(
    path: str | os.PathLike[str] | Upload,
    aging: Aging | None = None,
    progress: Progress | None = None,
    options: ReadOptions | None = None,
    *,
    subtract: bool = False,
    live: bool = False,
    stamped: bool = False,
    dated: bool = False,
    tally: Tally | None = None,
) -> Iterator[Rows]:
    """Yield the rows of a file, or of standard input for `-`, and then log how they were read.

    Times are read only for `aging`, and every row needs one unless it will be
    `stamped`. With `dated`, they are read without a window too, where rows have them. A negative
    weight is a bad row, unless it may `subtract` and there is no window. From a `live` pipe, the
    rows that have arrived are yielded without waiting for more; any other pipe is read as a file.
    """
    options = options or ReadOptions()
    times = aging is not None
    tally = tally or Tally(options.skip_bad_rows)
    with open_input(path, tally, progress, patient=not live) as opened:
        for rows in _runs(opened, options, times or dated, tally):
            lowest = min(rows.weights, default=(1, 1))[0]
            if lowest < 0 and (times or not subtract):
                rows = _without_negatives(rows, aging, tally)
            if aging and not stamped:
                rows = _without_timeless(rows, aging, tally)
            # Rows of weight 0 are passed on, since their times still move a window.
            zeros = sum(not weight[0] for weight in rows.weights) if lowest <= 0 else 0
            tally.skip("with a weight of 0", count=zeros)
            tally.used += len(rows) - zeros
            if len(rows) or rows.nodes:
                yield rows
    tally.report()


def _runs(opened: Opened, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    data = opened.data
    if options.input_format is None:
        kind = recognise(Head(data.head(), opened.name, options, *data.ahead()))
    else:
        kind = named(options.input_format)
    runs = kind.read(data, options, times, tally)
    if options.bipartite:
        tally.describe("bipartite, so ids start with left: and right:")
    return two_sided(runs) if options.bipartite else runs


def _without_negatives(rows: Rows, aging: Aging | None, tally: Tally) -> Rows:
    cause = "negative weight; one-shot clustering takes none"
    if aging:
        cause = f"a negative weight is refused with {aging}"
    keep = [weight[0] >= 0 for weight in rows.weights]
    return _keep(rows, keep, cause, "with a negative weight", tally)


def _without_timeless(rows: Rows, aging: Aging, tally: Tally) -> Rows:
    cause = f"with {aging}, every row needs a time"
    if rows.times is None and len(rows):
        raise rows.places.blame(0, f"{cause}; name its column with --columns")
    if rows.times is None or None not in rows.times:
        return rows
    return _keep(rows, [time is not None for time in rows.times], cause, "without a time", tally)


def _keep(rows: Rows, keep: list[bool], cause: str, reason: str, tally: Tally) -> Rows:
    noun, numbers = rows.places
    for number, kept in zip(numbers, keep, strict=True):
        if not kept:
            tally.bad(f"{noun} {number}", cause, reason)
    return only(rows, keep)
