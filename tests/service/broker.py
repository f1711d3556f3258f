"""librdkafka's built-in broker on loopback, which a test can take away and bring back.

It speaks the real protocol, lives in this process, and keeps the last 5 MiB of each partition.
Python has no wrapper for its controls, so they are called as `rdkafka_mock.h` declares them.
"""

import ctypes
import json
from contextlib import closing, contextmanager
from ctypes import c_char_p, c_int, c_size_t, c_void_p

import confluent_kafka
from confluent_kafka import Consumer, Producer, TopicPartition

_LIBRARY = ctypes.CDLL(confluent_kafka.cimpl.__file__)


def _call(name, result, *arguments):
    function = getattr(_LIBRARY, f"rd_kafka_{name}")
    function.restype = result
    return function(*arguments)


class Broker:
    """One topic on one broker. `options` are those with which `serve` reads it."""

    def __init__(self, partitions=3, topic="edges"):
        self.topic, self.partitions = topic, partitions
        settings = c_void_p(_call("conf_new", c_void_p))
        error = ctypes.create_string_buffer(512), c_size_t(512)
        for name, value in ((b"test.mock.num.brokers", b"1"), (b"log_level", b"0")):
            assert not _call("conf_set", c_int, settings, name, value, *error)
        self._owner = c_void_p(_call("new", c_void_p, 0, settings, *error))
        self._cluster = c_void_p(_call("handle_mock_cluster", c_void_p, self._owner))
        self.address = _call("mock_cluster_bootstraps", c_char_p, self._cluster).decode()
        self._control("topic_create", topic.encode(), partitions, 1)
        self.options = ("--kafka", self.address, "--topic", topic)
        self._settings = {"bootstrap.servers": self.address, "log_level": 0}
        retries = {"enable.idempotence": True, "reconnect.backoff.max.ms": 200}
        self._producer = Producer(self._settings | retries)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._producer.purge()
        del self._producer
        _call("destroy", None, self._owner)

    def _control(self, name, *arguments):
        assert not _call(f"mock_{name}", c_int, self._cluster, *arguments)

    def down(self):
        """Drop all connections, and refuse new ones."""
        self._control("broker_set_down", 1)

    def up(self):
        """Listen again, on the same port and with the same records."""
        self._control("broker_set_up", 1)

    @contextmanager
    def away(self):
        self.down()
        try:
            yield
        finally:
            self.up()

    def delay(self, seconds):
        """Accept connections, but answer so late: a link that swallows packets."""
        self._control("broker_set_rtt", 1, int(1000 * seconds))

    def send(self, records, partition=0, **more):
        """Return once the broker has all. A record is bytes, None, or what JSON can hold."""
        faults = []
        for record in records:
            value = record if isinstance(record, bytes | None) else json.dumps(record)
            self._producer.produce(
                self.topic,
                value,
                partition=partition,
                on_delivery=lambda e, _: faults.append(e),
                **more,
            )
        assert not self._producer.flush(60)
        assert not any(faults)

    def committed(self, group="infoflow"):
        places = [TopicPartition(self.topic, number) for number in range(self.partitions)]
        with closing(Consumer(self._settings | {"group.id": group})) as consumer:
            return [place.offset for place in consumer.committed(places, 60)]
