"""What became of one node, or of one tracked group or ring."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from heapq import merge
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any, ClassVar, TypeAlias

import numpy as np

from infoflow.engine.base.rows import MOVED, REMOVED
from infoflow.engine.model.events import Event
from infoflow.past.blocks import KIND, NUMBER, PARENT, SUBJECT, Block, P, Q
from infoflow.past.kept import Kept, When, in_seconds
from infoflow.results.numerals import approximate
from infoflow.tracking.filters import EventFilter

_version = attrgetter("version")


@dataclass(frozen=True)
class Standing:
    """A node's smallest cluster and its strength, from one version on. None means it has left."""

    kind: ClassVar[str] = "cluster"
    version: int
    time: float | None
    cluster: int | None
    strength: Fraction

    def to_dict(self) -> dict[str, Any]:
        """Return it in the shape of `/v1/history`."""
        shown = {"strength": approximate(self.strength), "exact": str(self.strength)}
        return vars(self) | {"kind": self.kind} | shown


Episode: TypeAlias = Standing | Event


def events_of(block: Block) -> Iterator[Event]:
    """Yield a block's events, each with the time of its version."""
    for step, news in block.news.items():
        timed = news._replace(time=in_seconds(block.times[step]))
        yield from timed.events(int(block.versions[step]))


def story(kept: Kept, node: Hashable, group: int | None, since: int | None) -> Iterator[Episode]:
    """Yield what followed `since`. Without it, a node's story opens with where it stood."""
    start = kept.find(When(kept.oldest.version if since is None else since))
    after = start.version if since is None else since
    records = kept.records[kept.whole_before(start) :]
    if group is not None:
        for record in records:
            if record.is_tracked and not record.is_whole and record.last > after:
                for event in events_of(kept.read(record)):
                    if event.version > after and group in (event.id, event.source, event.target):
                        yield event
        return
    if since is None and (home := (tree := kept.tree(start)).home_of(node)) >= 0:
        yield Standing(start.version, start.time, tree.ids[home], tree.strengths[home])
    trees = [at for at, record in enumerate(records) if record.is_whole]
    known, late = (0, 0, 1), list[Event]()
    for first, stop in pairwise([*trees, len(records)]):
        blocks = list(map(kept.read, records[first:stop]))
        # A run's last version is also the next whole tree, which has the last word on its levels.
        end = records[stop].last if stop < len(records) else kept.newest + 1
        standings = []
        for standing, raw in _standings(blocks, node):
            if standing.version < end and raw != known:
                standings.append(standing)
                known = raw
        events = late + _events_about(blocks, node)
        late = [event for event in events if event.version == end]
        told: Iterable[Episode] = merge(standings, events, key=_version)
        yield from (each for each in told if after < each.version < end)


def _events_about(blocks: list[Block], node: Hashable) -> list[Event]:
    group = next((event.id for event in events_of(blocks[0]) if node in event.members), None)
    passes = EventFilter(node=node, group=group).passes
    return [event for block in blocks[1:] for event in events_of(block) if passes(event)]


def _standings(
    blocks: list[Block], node: Hashable
) -> Iterator[tuple[Standing, tuple[int, int, int]]]:
    """Yield one for each step that touched the node or its cluster, with that cluster, p and q."""
    rows = np.concatenate([block.rows for block in blocks])
    counts = np.concatenate([np.diff(block.ends, prepend=0) for block in blocks])
    steps = np.arange(len(counts)).repeat(counts)
    places = [(block, step) for block in blocks for step in range(len(block.ends))]
    numbers = [b.numbers[i] for b in blocks for i, name in enumerate(b.names) if name == node]
    moves = (rows[:, KIND] == MOVED) & np.isin(rows[:, NUMBER], numbers)
    levels = (rows[:, KIND] < REMOVED) & np.isin(rows[:, SUBJECT], rows[moves, PARENT])
    chosen = np.flatnonzero(moves | levels)
    touched: dict[int, list[list[int]]] = {0: []}
    for at, row in zip(steps[chosen].tolist(), rows[chosen].tolist(), strict=True):
        touched.setdefault(at, []).append(row)
    home, level, before = 0, {0: (0, 1)}, None
    for at, its_rows in touched.items():
        level.update({row[SUBJECT]: (row[P], row[Q]) for row in its_rows if row[KIND] != MOVED})
        home = max((row[PARENT] for row in its_rows if row[KIND] == MOVED), default=home)
        if (raw := (home, *level[home])) != before:
            (block, step), before = places[at], raw
            when = int(block.versions[step]), in_seconds(block.times[step])
            strength = Fraction(*level[home]) * block.unit_and_scale(step)[0]
            yield Standing(*when, home or None, strength), raw


def first_page(episodes: Iterable[Episode], limit: int) -> tuple[list[Episode], int | None]:
    """Return whole versions up to about `limit` episodes, and the `since` of the rest, if any."""
    found: list[Episode] = []
    for _, together in groupby(episodes, _version):
        if len(found) >= limit:
            return found, found[-1].version
        found += together
    return found, None
