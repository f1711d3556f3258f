"""A topic's records from given offsets on, in the order in which they are to be applied.

Partitions are assigned, not subscribed to: one server reads them all, and no group can move them.
"""

import logging
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from infoflow.service.kafka.merge import Merge
from infoflow.service.kafka.options import Options
from infoflow.service.kafka.records import Record, Records
from infoflow.service.kafka.survey import Extent, describe

log = logging.getLogger("infoflow")

_MESSAGES = 20_000  # in one fetch, unless they are long
_UPDATES = 50_000
_HELD_UPDATES = 1_000_000  # in the merge, over all partitions
_PASSING = (
    KafkaError._TRANSPORT,
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._UNKNOWN_PARTITION,
    KafkaError._UNKNOWN_TOPIC,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
)


class StopError(Exception):
    """Reading cannot go on. Anyone may see `place`, while `cause` may quote a record."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place}: {cause}")
        self.place = place


class GapError(StopError):
    def __init__(self, partition: int, offset: int, fault: str) -> None:
        super().__init__(
            f"partition {partition}, offset {offset}",
            f"the offset {fault}; to go on all the same, restart with "
            f"--kafka-gap {partition}:{offset}:start, or with :end",
        )
        self.partition, self.fault = partition, fault


class Fetcher:
    def __init__(self, options: Options, records: Records, merge: Merge | None) -> None:
        self._options, self._records, self._merge = options, records, merge
        self._consumer = options.consumer()
        self.fetched: dict[int, int] = {}  # each partition's next offset
        self._drained: dict[int, float] = {}
        self._paused = set[int]()
        self._length = 1000.0  # updates in a record, lately

    def close(self) -> None:
        self._consumer.close()

    def start(self, partition: int, stored: int | None, extent: Extent) -> int:
        """Begin to fetch a partition, and return from which offset."""
        offset = extent.start if stored is None else stored
        if not extent.start <= offset <= extent.end:
            fault = "has aged out" if offset < extent.start else "lies beyond the end"
            cause = f"{fault}, since the partition now runs from {extent.start} to {extent.end}"
            if not (edge := self._options.gaps.get((partition, offset))):
                raise GapError(partition, offset, cause)
            message = "Kafka: offset %d of partition %d %s; going on from its %s"
            log.warning(message, offset, partition, cause, edge)
            offset = getattr(extent, edge)
        self.fetched[partition] = offset
        self._consumer.incremental_assign(self._places({partition: offset}))
        return offset

    def fetch(self, extents: Mapping[int, Extent | None], patience: float) -> list[Record]:
        count = max(1, min(_MESSAGES, int(_UPDATES / self._length)))
        messages = self._consumer.consume(count, patience)
        signals = [message for message in messages if message.error()]
        records = self._records.read(
            [m for m in messages if not m.error()] if signals else messages
        )
        self.fetched.update({record[0]: record[1] + 1 for record in records})
        for signal in signals:
            self._heed(signal)
        if records:
            self._length = max(1, sum(len(record[2]) for record in records) / len(records))
        if not self._merge:
            return records
        self._merge.add(records, self._records.times(records), time.monotonic())
        for partition, extent in extents.items():
            if extent and self.fetched.get(partition, -1) >= extent.end:
                self._drained[partition] = extent.asked
        records = self._merge.release({p: self._drained.get(p, -math.inf) for p in extents})
        self._throttle(self._merge)
        return records

    def passed(self) -> dict[int, int]:
        """Return the next offsets of the partitions of which nothing is held back."""
        return {
            p: at for p, at in self.fetched.items() if not (self._merge and self._merge.held(p))
        }

    def commit(self, offsets: Mapping[int, int]) -> None:
        with suppress(KafkaException):  # only other tools read these
            self._consumer.commit(offsets=self._places(offsets), asynchronous=True)

    def _heed(self, signal: Any) -> None:
        error, partition = signal.error(), signal.partition()
        if error.code() == KafkaError._PARTITION_EOF:
            # Transactions leave offsets that hold no record.
            self.fetched[partition] = max(self.fetched[partition], signal.offset())
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            raise GapError(
                partition, self.fetched[partition], "has aged out, or lies beyond the end"
            )
        elif error.code() not in _PASSING:
            # librdkafka would go on behind what it cannot unpack.
            place = f"partition {partition}, offset {self.fetched.get(partition)} or later"
            raise StopError(place, describe(error))

    def _throttle(self, merge: Merge) -> None:
        """Stop fetching the partitions that are far ahead."""
        most = max(1, _HELD_UPDATES / self._length / max(1, len(self.fetched)))
        for partition, offset in self.fetched.items():
            if partition in self._paused and merge.held(partition) <= most / 2:
                self._paused.remove(partition)
                self._consumer.incremental_assign(self._places({partition: offset}))
            elif partition not in self._paused and merge.held(partition) > most:
                self._paused.add(partition)
                self._consumer.incremental_unassign(self._places({partition: offset}))

    def _places(self, offsets: Mapping[int, int]) -> list[Any]:
        return [TopicPartition(self._options.topic, *place) for place in offsets.items()]
