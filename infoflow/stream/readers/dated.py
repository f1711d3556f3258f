"""Rows whose times move no window, and only date the events of tracking."""

from collections.abc import Iterator

from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.opening import Progress, open_input
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.reader import _runs


def read_dated(path: str, progress: Progress | None, options: ReadOptions) -> Iterator[Rows]:
    """Do as a live `read_rows` does. A row may have a time or not, and may subtract."""
    tally = Tally(options.skip_bad_rows)
    with open_input(path, tally, progress, patient=False) as opened:
        for rows in _runs(opened, options, True, tally):
            zeros = sum(not weight[0] for weight in rows.weights)
            tally.skip("with a weight of 0", count=zeros)
            tally.used += len(rows) - zeros
            yield rows
    tally.report()
