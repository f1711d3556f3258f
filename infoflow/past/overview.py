"""A range of versions at a glance: samples of the largest tracked groups, and the events."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from infoflow.engine.model.events import Event, News, redo
from infoflow.past.kept import Kept, When
from infoflow.past.stories import events_of

_GROUPS = 12


def of_kept(kept: Kept, points: int, limit: int) -> dict[str, Any]:
    oldest, samples = kept.oldest.version, {}
    for version in _spread(oldest, kept.newest, points):
        place = kept.find(When(version))
        labels = kept.labels(place) if kept.records[place.record].is_tracked else {}
        samples[place.version] = _sample(place.version, place.time, labels)
    records = [r for r in kept.records if r.is_tracked and not r.is_whole and r.last > oldest]
    events = (e for record in reversed(records) for e in reversed([*events_of(kept.read(record))]))
    return _document(list(samples.values()), (e for e in events if e.version > oldest), limit)


def of_news(
    oldest: int,
    newest: int,
    labels: dict[Hashable, int],
    told: list[tuple[int, News]],
    points: int,
    limit: int,
) -> dict[str, Any]:
    """`labels` are those of the oldest version. A sample has the time of the last news by then."""
    samples, waiting, time = [], told[::-1], None
    for version in _spread(oldest, newest, points):
        while waiting and waiting[-1][0] <= version:
            _, news = waiting.pop()
            redo(labels, news)
            time = news.time
        samples.append(_sample(version, time, labels))
    events = (event for at, news in reversed(told) for event in reversed(news.events(at)))
    return _document(samples, events, limit)


def _spread(first: int, last: int, points: int) -> list[int]:
    return sorted({first + (last - first) * i // (points - 1) for i in range(points)})


def _sample(version: int, time: float | None, labels: Mapping[Hashable, int]) -> dict[str, Any]:
    sizes = sorted(Counter(labels.values()).items(), key=lambda each: (-each[1], each[0]))
    groups = [{"id": id, "size": size} for id, size in sizes[:_GROUPS]]
    return {"version": version, "time": time, "groups": groups}


def _document(
    samples: list[dict[str, Any]], newest_first: Iterable[Event], limit: int
) -> dict[str, Any]:
    notable: Iterator[Event] = (event for event in newest_first if event.kind != "moved")
    events = [event.to_dict() for event in islice(notable, limit)]
    return {
        "version": samples[-1]["version"],
        "time": samples[-1]["time"],
        "oldest": {key: samples[0][key] for key in ("version", "time")},
        "points": samples,
        "events": events[::-1],
        "more_events": next(notable, None) is not None,
    }
