"""Partitions merged by time, so that one which runs ahead makes no other's events late."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from infoflow.service.kafka.records import Record

_GRACE_SECONDS = 0.5  # for a producer that writes to its partitions one after another


@dataclass
class _Lane:
    # Each record with its turn, which never falls, and the moment of its arrival.
    held: list[tuple[float, float, Record]] = field(default_factory=list)
    turn: float = -math.inf


class Merge:
    """A record goes once each partition has reached its time, or has had nothing more since."""

    def __init__(self, max_jump: float | None) -> None:
        self._lanes = defaultdict[int, _Lane](_Lane)
        self._max_jump = max_jump or math.inf

    def held(self, partition: int) -> int:
        return len(self._lanes[partition].held)

    def add(self, records: Sequence[Record], times: Sequence[float], now: float) -> None:
        for record, at in zip(records, times, strict=True):
            lane = self._lanes[record[0]]
            if lane.held and -math.inf < at < lane.turn - self._max_jump:
                # The last date looks wrong, and must not keep those behind it waiting.
                before = lane.held[-2][0] if len(lane.held) > 1 else -math.inf
                lane.turn = max(at, before)
                lane.held[-1] = (lane.turn, *lane.held[-1][1:])
            if at > lane.turn:
                lane.turn = at
            lane.held.append((lane.turn, now, record))

    def release(self, drained: Mapping[int, float]) -> list[Record]:
        """`drained` has, for every partition, the last moment when all of it had been fetched."""
        lanes = [lane for lane in self._lanes.values() if lane.held]
        bounds = [(self._lanes[p].turn, at - _GRACE_SECONDS) for p, at in drained.items()]
        horizon = math.inf  # the first turn that must wait
        for lane in lanes:
            free = min(
                max(
                    bisect_right(lane.held, turn, key=itemgetter(0)),
                    bisect_right(lane.held, moment, key=itemgetter(1)),
                )
                for turn, moment in bounds
            )
            if free < len(lane.held):
                horizon = min(horizon, lane.held[free][0])
        released = []
        for lane in lanes:
            count = bisect_right(lane.held, math.nextafter(horizon, -math.inf), key=itemgetter(0))
            released += lane.held[:count]
            del lane.held[:count]
        released.sort(key=itemgetter(0))
        return [record for _, _, record in released]
