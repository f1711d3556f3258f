"""How early tracking reports rings that are planted in real streams, beside two baselines."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from benchmarks.common import Event, Settings, table
from benchmarks.planting import HOUR, Forming, plant_in_stream, recovered
from benchmarks.rings import leiden, peeling
from infoflow import Engine
from infoflow.engine.model.graph import Graph

_DAY = 24 * HOUR
_IN_TIME = 0.75
_OUTSIDE = (0, 1, 3, 6, None)
_EVERY, _LISTED = 600, 20  # a baseline runs every so many seconds, and lists so many sets


class Stream(NamedTuple):
    name: str
    window: int  # in days, as are the others
    first: int
    days: int


_CHOSEN_ON = Stream("collegemsg", 7, 20, 60), Stream("email-eu-temporal", 7, 100, 60)
_APART = Stream("sx-mathoverflow", 30, 400, 60), Stream("bitcoin-otc", 30, 850, 60)
_UNPLANTED = "sp-primaryschool", "sp-highschool2013", "sp-workplace2015"

# At each time, the sets that a method lists, and those of them that are new alerts.
Reports = Iterator[tuple[int, list[set[str]], list[set[str]]]]
Method = Callable[[list[Event], int, list[Forming]], Reports]


def run(settings: Settings) -> None:
    print(
        f"Target: a ring is reported before {_IN_TIME:.0%} of its edges have come. A cell has the"
        " rings reported in time, and the median share of edges that had come.\n"
    )
    header = "stream | method | 0 outside ties | 1 | 3 | 6 | among existing nodes | others a day"
    for title, streams in ("Constants chosen on", _CHOSEN_ON), ("Set apart", _APART):
        table(title, header, (row for each in streams for row in _rows(settings, each, _METHODS)))
    rows = (_unplanted(name, settings.events(name)) for name in _UNPLANTED)
    table("Alerts with nothing planted, in a window of a day", "stream | alerts | days", rows)


def _rows(settings: Settings, stream: Stream, methods: dict[str, Method]) -> Iterator[list[str]]:
    """All kinds of ring share one run. They begin once the first window is full."""
    events, window = settings.events(stream.name), stream.window * _DAY
    start = events[0][3] + stream.first * _DAY
    stop = start + stream.days * _DAY
    events = [event for event in events if start - window <= event[3] < stop]
    events, rings = plant_in_stream(events, _OUTSIDE * 8, range(start, stop), window)
    for name, method in methods.items():
        shares, others = _judge(method(events, window, rings), rings, start)
        cells = [_cell(shares[i :: len(_OUTSIDE)]) for i in range(len(_OUTSIDE))]
        yield [stream.name, name, *cells, f"{others / stream.days:.2f}"]


def _judge(reports: Reports, rings: list[Forming], start: int) -> tuple[list[float], int]:
    """Return the share of each ring's edges when it was first listed, and the other alerts."""
    shares, others = [np.inf] * len(rings), 0
    for now, listed, alerts in reports:
        for i, ring in enumerate(rings):
            if ring.is_watched(now) and recovered([ring.members], listed):
                shares[i] = min(shares[i], float(np.mean(ring.times <= now)))
        if now >= start:
            begun = [ring.members for ring in rings if ring.times[0] <= now]
            others += sum(not _overlaps(alert, begun) for alert in alerts)
    return shares, others


def _overlaps(found: set[str], known: Sequence[set[str]]) -> bool:
    return any(2 * len(found & each) > min(len(found), len(each)) for each in known)


def _cell(shares: list[float]) -> str:
    median = statistics.median(shares)
    late = "missed" if median == np.inf else f"{median:.0%}"
    return f"{sum(share < _IN_TIME for share in shares)}/{len(shares)}, {late}"


def _tracking(events: list[Event], window: int, rings: list[Forming]) -> Reports:
    """A batch holds the events of a minute."""
    engine = Engine(window, track=True)
    for _, group in groupby(events, lambda event: event[3] // 60):
        batch = list(group)
        alerts = [set(map(str, e.members)) for e in engine.apply(batch).events if e.kind == "ring"]
        now = batch[-1][3]
        is_watched = any(ring.is_watched(now) for ring in rings)
        listed = engine.tracked_rings() if is_watched else []
        yield now, [set(map(str, ring)) for ring in listed], alerts


def _rerun(
    find: Callable[[Graph], list[set[int]]], events: list[Event], window: int, rings: list[Forming]
) -> Reports:
    """To save time it runs only while a ring forms, so it would give more other alerts."""
    events = [event for event in events if event[0] != event[1]]
    names, ends = np.unique([event[:2] for event in events], return_inverse=True)
    ends, (weight, time) = ends.reshape(-1, 2), np.array([event[2:] for event in events]).T
    before: list[set[str]] | None = None
    for now in range(time[0], time[-1] + HOUR, _EVERY):
        if not any(ring.is_watched(now) for ring in rings):
            continue
        live = slice(*np.searchsorted(time, [now - window, now], "right"))
        used, places = np.unique(ends[live], return_inverse=True)
        u, v = places.reshape(-1, 2).T
        found = find(Graph.from_rows(range(len(used)), u, v, weight[live], Fraction(1)))
        listed = [set(names[used[list(each)]].tolist()) for each in found[:_LISTED]]
        yield now, listed, [] if before is None else [s for s in listed if not _overlaps(s, before)]
        before = listed


def _unplanted(name: str, events: list[Event]) -> list[object]:
    alerts = sum(len(alerts) for _, _, alerts in _tracking(events, _DAY, []))
    return [name, alerts, len({event[3] // _DAY for event in events})]


_METHODS: dict[str, Method] = {
    "tracking": _tracking,
    "peeling": partial(_rerun, partial(peeling, limit=_LISTED)),
    "Leiden, modularity": partial(_rerun, partial(leiden, objective="modularity", resolution=1)),
    "Leiden, Potts at 0.3": partial(_rerun, partial(leiden, objective="CPM", resolution=0.3)),
}
