"""The topic's partitions and their ends, asked for in a thread, since a broker may not answer."""

import logging
import threading
import time
from typing import Any, NamedTuple

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, KafkaError, KafkaException, TopicPartition

from infoflow.service.kafka.options import Options

log = logging.getLogger("infoflow")

_EVERY_SECONDS = 0.25
_PATIENCE_SECONDS = 3


class Extent(NamedTuple):
    start: int
    end: int  # of the committed records
    asked: float  # on the monotonic clock


def describe(error: Any) -> str:
    """Give the kind of an error alone: librdkafka's own text may quote settings."""
    return f"{KafkaError(error.code()).str()} ({error.name().lstrip('_')})"


class Survey:
    def __init__(self, options: Options) -> None:
        self.extents: dict[int, Extent | None] = {}  # None until its leader answers
        self.trouble: str | None = "no broker has answered yet"
        self._options, self._closing = options, threading.Event()
        self._cause: str | None = None
        self._thread = threading.Thread(target=self._run, name="infoflow-survey", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        consumer = self._options.consumer(self._on_error)
        while not self._closing.is_set():
            try:
                self._ask(consumer)
                if self.trouble:
                    log.info("Kafka: the topic %s is in reach", self._options.topic)
                self.trouble = self._cause = None
            except KafkaException as error:
                consumer.poll(0)
                trouble = self._cause or describe(error.args[0])
                if trouble != self.trouble:
                    log.warning("Kafka: cannot read %s: %s; retrying", self._options.topic, trouble)
                self.trouble = trouble
            consumer.poll(0)
            self._closing.wait(_EVERY_SECONDS)
        consumer.close()

    def _on_error(self, error: Any) -> None:
        """Keep what tells more than the timeout that follows from it."""
        if error.code() in (KafkaError._SSL, KafkaError._AUTHENTICATION, KafkaError._RESOLVE):
            self._cause = describe(error)

    def _ask(self, consumer: Any) -> None:
        name, asked = self._options.topic, time.monotonic()
        topic = consumer.list_topics(name, _PATIENCE_SECONDS).topics[name]
        if topic.error:
            raise KafkaException(topic.error)
        self.extents = extents = dict.fromkeys(topic.partitions) | self.extents
        led = [number for number, each in topic.partitions.items() if each.leader >= 0]
        found: dict[int, list[int]] = {number: [] for number in led}
        for edge in (OFFSET_BEGINNING, OFFSET_END) if led else ():
            places = [TopicPartition(name, number, edge) for number in led]
            for place in consumer.offsets_for_times(places, _PATIENCE_SECONDS):
                if not place.error and place.offset >= 0:
                    found[place.partition].append(place.offset)
        known = {p: Extent(both[0], both[1], asked) for p, both in found.items() if len(both) == 2}
        self.extents = extents | known
        if len(known) < len(extents):
            raise KafkaException(KafkaError(KafkaError.LEADER_NOT_AVAILABLE))
