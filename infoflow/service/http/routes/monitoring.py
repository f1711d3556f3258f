"""The status, the probes and the metrics."""

import asyncio

from fastapi import FastAPI, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from infoflow.past.shelf import FOREVER
from infoflow.results.numerals import approximate
from infoflow.service.http import shapes
from infoflow.service.http.conventions import version_field
from infoflow.service.http.lobby import NOT_READY
from infoflow.service.http.metrics import Metrics
from infoflow.service.ingest.inlet import inlet_of
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.wire import answer
from infoflow.service.ingest.writer import Writer
from infoflow.stream.events.numbers import MICROSECONDS


def add_monitoring(app: FastAPI, writer: Writer, measured: Metrics, limits: Limits) -> None:
    @app.get("/v1/status", response_model=shapes.Status)
    async def status(request: Request) -> Response:
        """The size of the graph, and the server's settings."""
        window, resolution, clock, half_life = writer.settings
        room = writer.room()
        published, shards = writer.replica.status(), writer.shards()
        if len(shards) == 1:  # its own count runs ahead of the version during a repair
            shards = [shards[0] | {"edges": published.edges}]
        content = published._asdict() | {
            "shards": shards,
            "window": None if window is None else _seconds(window),
            "half_life": None if half_life is None else _seconds(half_life),
            "total": room and approximate(room[0]),
            "room": room and approximate(room[1]),
            "resolution": str(resolution),
            "clock": clock,
            "tracking": writer.events.is_on,
            "history": await asyncio.to_thread(_history, writer) if writer.past.span else None,
            "updates": int(writer.counters()["updates"]),
            "max_body": limits.body_bytes,
            "max_updates": limits.updates,
            "role": writer.role.name,
            "epoch": writer.role.store.lineage.epoch,
            "primary": writer.role.primary,
            "lag": writer.role.lag(published.version),
            "standbys": len(writer.role.standbys),
        }
        if inlet := inlet_of(request):
            content |= inlet.status()
        return answer(request.headers, content)

    def probed(request: Request, content: dict[str, str]) -> dict[str, object]:
        return {**content, **version_field(request, writer.replica.status().version)}

    @app.get("/healthz", response_model=shapes.Probe)
    async def healthz(request: Request) -> Response:
        """200 while the process answers."""
        return answer(request.headers, probed(request, {"status": "ok"}))

    @app.get("/readyz", response_model=shapes.Probe)
    async def readyz(request: Request) -> Response:
        """200 while updates are accepted and no topic is stuck, or a standby is sound; else 503."""
        if not writer.is_ready:
            # Anyone may ask, so the details stay in the log.
            reason = ": the shards could not be rebuilt" if writer.shards_lost else ""
            stopped = f"updates are not accepted{reason}; the server's log says why"
            content = {"error": stopped if writer.problem else _obstacle(writer)}
            return answer(request.headers, probed(request, content), 503, {"Retry-After": "1"})
        if (inlet := inlet_of(request)) and inlet.stopped:
            return answer(request.headers, probed(request, {"error": inlet.stopped}), 503)
        return answer(request.headers, probed(request, {"status": "ok"}))

    text = {"content": {"text/plain": {"schema": {"type": "string"}}}}

    @app.get("/metrics", response_class=Response, responses={200: text})
    async def metrics(request: Request) -> Response:
        """Metrics for Prometheus."""
        lines = generate_latest(measured.registry)
        if inlet := inlet_of(request):
            lines += generate_latest(inlet)
        return Response(lines, media_type=CONTENT_TYPE_LATEST)


def _obstacle(writer: Writer) -> str:
    if writer.role.name == "fenced":
        return "updates are not accepted: a later epoch has another primary"
    if writer.role.trouble:
        return "this standby cannot follow its primary; the server's log says why"
    return (
        "updates wait for a standby, and none is connected" if writer.lacks_standby else NOT_READY
    )


def _history(writer: Writer) -> dict[str, object]:
    span = writer.past.span or FOREVER
    oldest = writer.past.oldest()
    shown = "all" if span == FOREVER else _seconds(span)
    return {"span": shown, "version": oldest.version, "time": oldest.time}


def _seconds(microseconds: int) -> float:
    whole, rest = divmod(microseconds, MICROSECONDS)
    return microseconds / MICROSECONDS if rest else whole
