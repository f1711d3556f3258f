"""Prometheus metrics."""

import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from infoflow.results.numerals import approximate
from infoflow.service.http.streaming import Streams
from infoflow.service.ingest.intake import Intake
from infoflow.service.ingest.writer import Writer

_COUNTERS = {
    "batches": "Batches applied, expiries included.",
    "updates": "Updates applied.",
    "refused": "Batches that the writer refused.",
    "late": "Events dropped as older than the window.",
    "commits": "Groups of batches written to disk.",
    "checkpoints": "Checkpoints written.",
    "recoveries": "Times that the shards were rebuilt after a loss.",
    "apply_seconds": "Time spent repairing the hierarchy.",
    "commit_seconds": "Time spent writing the log.",
}
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


class Metrics(Collector):
    def __init__(self, writer: Writer, intake: Intake, streams: Streams) -> None:
        self._writer, self._intake, self._streams = writer, intake, streams
        self.registry = registry = CollectorRegistry()
        self.requests = Counter(
            "infoflow_requests", "Requests answered.", ["route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "infoflow_request_seconds",
            "Time until an answer starts.",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def collect(self) -> Iterator[Metric]:
        counters, status = self._writer.counters(), self._writer.replica.status()
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"infoflow_{name}", meaning, counters[name])
        cut_off = self._streams.cut_off
        yield CounterMetricFamily("infoflow_readers_cut_off", "Slow readers cut off.", cut_off)
        lag = self._writer.role.lag(status.version) or {"versions": 0, "seconds": 0}
        for name, meaning, value in (
            ("version", "The version that queries see.", status.version),
            ("nodes", "Nodes in the graph.", status.nodes),
            ("edges", "Edges in the graph.", status.edges),
            ("ready", "1 while updates are accepted.", self._writer.is_ready),
            ("primary", "1 on the primary.", self._writer.is_primary),
            ("standbys", "Standbys that are connected.", len(self._writer.role.standbys)),
            ("standby_lag_versions", "How far this standby is behind.", lag["versions"]),
            ("standby_lag_seconds", "Time since this standby was current.", lag["seconds"]),
            ("tracking", "1 while groups and rings are tracked.", self._writer.events.is_on),
            ("queued_requests", "Requests waiting for the writer.", counters["queued_requests"]),
            ("producers", "Producers that are remembered.", counters["producers"]),
            ("request_bytes", "Size of the bodies under way.", self._intake.held_bytes),
            ("readers", "Readers of changes or events.", len(self._streams.readers)),
        ):
            yield GaugeMetricFamily(f"infoflow_{name}", meaning, float(value))
        if room := self._writer.room():
            total, left = map(approximate, room)
            yield GaugeMetricFamily("infoflow_total_weight", "The weight of all edges.", total)
            yield GaugeMetricFamily("infoflow_room_weight", "How much more weight fits.", left)
        events = CounterMetricFamily("infoflow_events", "Events of tracking.", labels=["kind"])
        for kind, count in self._writer.event_counts.items():
            events.add_metric([kind], count)
        yield events
        loads = GaugeMetricFamily("infoflow_shard_edges", "Edges on a shard.", labels=["shard"])
        for number, shard in enumerate(self._writer.shards()):
            loads.add_metric([str(number)], shard["edges"])
        yield loads


class Measured:
    """Counts and times requests by route. No label holds anything that a client wrote."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def measure(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "none")
                self._metrics.requests.labels(route, message["status"]).inc()
                self._metrics.seconds.labels(route).observe(time.perf_counter() - started)
            await send(message)

        await self._app(scope, receive, measure)
