"""Ingest from Kafka against ingest over HTTP, with the same rows in JSON."""

import json
import time
from collections.abc import Sequence
from typing import Any

from confluent_kafka import Producer

from benchmarks.common import Event, Settings, chunks, seconds, table
from benchmarks.service import encode
from benchmarks.serving import JSON, Server, answer, connect, send, serving

STREAMS = ("email-eu-temporal", "sx-mathoverflow")
PARTITIONS = 4  # as the built-in broker makes them; it keeps 5 MiB of each
EVENTS = 300_000


def _kafka(server: Server) -> Any:
    with connect(server) as connection:
        connection.request("GET", "/v1/status")
        return json.loads(answer(connection))["kafka"]


def http_rate(events: Sequence[Event], size: int) -> float:
    [bodies] = encode(events, JSON, size)
    with serving() as server:
        return len(events) / seconds(lambda: send(server, bodies, JSON))


def kafka_rate(events: Sequence[Event], size: int, *options: str) -> float:
    """The topic is full beforehand, and the time runs from when the server answers."""
    producer = Producer({"test.mock.num.brokers": 1, "log_level": 0, "linger.ms": 100})
    [broker] = producer.list_topics("edges", 10).brokers.values()
    records = list(chunks([{"u": u, "v": v, "w": w} for u, v, w, _ in events], size))
    for number, rows in enumerate(records):
        value = json.dumps(rows if size > 1 else rows[0], separators=(",", ":"))
        producer.produce("edges", value, partition=number % PARTITIONS)
        if number % 50_000 == 0:
            producer.flush()
    producer.flush()
    source = "--kafka", f"{broker.host}:{broker.port}", "--topic", "edges"
    with serving(None, *source, *options) as server:
        started, before = time.perf_counter(), _kafka(server)["records"]
        while (status := _kafka(server))["lag"] != 0:
            if "stopped" in (status["problem"] or ""):
                raise RuntimeError(status["problem"])
            time.sleep(0.05)
        if status["records"] != len(records):
            raise RuntimeError("the broker has dropped records")
        return len(events) * (1 - int(before) / len(records)) / (time.perf_counter() - started)


def _row(name: str, events: Sequence[Event]) -> Sequence[str]:
    small, large = http_rate(events, 1000), http_rate(events, 10_000)
    rates = kafka_rate(events, 1), kafka_rate(events, 100), kafka_rate(events, 1, "--clock=event")
    cells = (f"{rate:,.0f} ({rate / large:.0%})" for rate in rates)
    return name, f"{small:,.0f}", f"{large:,.0f}", *cells


def run(settings: Settings) -> None:
    table(
        "Events a second, and their share of HTTP's at 10,000 a request",
        "stream | HTTP, 1,000 | HTTP, 10,000 | Kafka, 1 | Kafka, 100 | Kafka, 1, merged",
        (_row(name, settings.events(name)[:EVENTS]) for name in STREAMS),
    )
