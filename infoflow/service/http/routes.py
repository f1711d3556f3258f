"""The routes. The event loop only ever does small, bounded work; the rest goes to threads."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated, Any

from fastapi import FastAPI, Header, Query, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from infoflow.engine.base.errors import show
from infoflow.engine.live.replica import Link
from infoflow.results.document import EdgeCount, describe
from infoflow.results.numerals import approximate
from infoflow.results.summary import counted
from infoflow.service.http import shapes
from infoflow.service.http.metrics import Metrics
from infoflow.service.http.paging import Pager, list_clusters, list_edges
from infoflow.service.http.streaming import EVENT_STREAM, Streams
from infoflow.service.ingest.intake import Intake
from infoflow.service.ingest.limits import MAX_INTEGER, MAX_PAGE, Limits, Refusal
from infoflow.service.ingest.wire import answer
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.ledger import Receipt, Settings
from infoflow.stream.events.numbers import MICROSECONDS, to_fraction
from infoflow.stream.events.updates import MAX_ID_BYTES, check_id

Id = Annotated[str, Query(description=f"A node id, of at most {MAX_ID_BYTES:,} bytes.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="Entries in a page.")]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]


async def _in_thread(
    request: Request, query: Callable[[], object], threads: ThreadPoolExecutor | None = None
) -> Response:
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(threads, lambda: answer(request.headers, query()))


def add_updates(app: FastAPI, writer: Writer, intake: Intake, limits: Limits) -> None:
    @app.post(
        "/v1/updates", response_model=shapes.Receipt, openapi_extra=shapes.updates_body(limits)
    )
    async def updates(request: Request, changes: bool = False) -> Response:
        """Apply a batch, whole or not at all. 200 means on disk, and visible to every query."""
        async with intake.submission(request) as submission:
            receipt = await asyncio.wrap_future(writer.submit(*submission))
        content = _acknowledge(receipt, writer.settings)
        if not changes:
            return answer(request.headers, content)
        made = receipt.changes
        return await _in_thread(
            request, lambda: content | {"changes": None if made is None else made.to_dict()}
        )


def _acknowledge(receipt: Receipt, settings: Settings) -> dict[str, Any]:
    version, made = receipt
    late, self_loops = (0, 0) if made is None else (made.late, made.self_loops)
    notices = []
    if late:
        hint = " (to feed past events, serve with --clock event)" * (settings.clock == "wall")
        notices.append(f"dropped {counted(late, 'late event')}, older than the window{hint}")
    if self_loops:
        notices.append(f"skipped {counted(self_loops, 'self-loop')}")
    content = {"version": version, "applied": made is not None}
    notice = {"notice": "; ".join(notices)} if notices else {}
    return {**content, "late": late, "self_loops": self_loops, **notice}


def add_listings(app: FastAPI, writer: Writer) -> None:
    """Add the queries that cost as much as the graph is large. Others never queue behind them."""
    replica, pager = writer.replica, Pager(writer.replica)
    threads = ThreadPoolExecutor(2, "infoflow-listing")

    @app.get("/v1/clusters", response_model=shapes.Clusters)
    async def clusters(
        request: Request,
        threshold: Annotated[str, Query(description="Such as 3.5 or 7/2.")] = "0",
        node: Annotated[str | None, Query(description="Only the cluster of this node.")] = None,
        limit: Limit = 1000,
        cursor: Cursor = None,
    ) -> Response:
        """The largest clusters stronger than a threshold, each with all its members."""
        query = to_fraction(threshold, "threshold"), node
        check_id(node or "")
        make = partial(list_clusters, replica, *query)
        page = partial(pager.page, "clusters", query, make, cursor, limit)
        return await _in_thread(request, page, threads)

    @app.get("/v1/edges", response_model=shapes.Edges)
    async def edges(request: Request, limit: Limit = 10_000, cursor: Cursor = None) -> Response:
        """All edges, with their weights and levels."""
        page = partial(pager.page, "edges", None, partial(list_edges, replica), cursor, limit)
        return await _in_thread(request, page, threads)

    @app.get("/v1/hierarchy", response_model=shapes.Hierarchy)
    async def hierarchy(request: Request) -> Response:
        """All clusters, parents first, each with the members that are in no child."""

        def query() -> object:
            status, tree = replica.tree()
            return {"version": status.version, **describe(tree, edges=EdgeCount(status.edges))}

        return await _in_thread(request, query, threads)


def add_lookups(app: FastAPI, writer: Writer) -> None:
    @app.get("/v1/node", response_model=shapes.Node)
    async def node(request: Request, id: Id) -> Response:
        """The clusters that hold a node, innermost first."""

        def query() -> object:
            version, links = writer.replica.chain(id)
            if not links:
                raise Refusal(404, f"node {show(id)} is not in the graph")
            return {"version": version, "id": id, "clusters": list(map(_describe_link, links))}

        check_id(id)
        return await _in_thread(request, query)

    @app.get("/v1/level", response_model=shapes.Level)
    async def level(request: Request, u: Id, v: Id) -> Response:
        """The level and the weight of two nodes; 0 if either is unknown."""

        def query() -> object:
            version, level, weight = writer.replica.pair(u, v)
            shown = None if weight is None else str(weight)
            return {"version": version, "u": u, "v": v, "level": str(level), "weight": shown}

        check_id(u)
        check_id(v)
        return await _in_thread(request, query)


def _describe_link(link: Link) -> dict[str, Any]:
    return link._asdict() | {"strength": approximate(link.strength), "exact": str(link.strength)}


def add_changes(app: FastAPI, writer: Writer, streams: Streams) -> None:
    events = {"content": {EVENT_STREAM: {"schema": {"type": "string"}}}}

    @app.get("/v1/changes", response_class=Response, responses={200: events})
    async def changes(
        request: Request,
        since: Annotated[int | None, Query(ge=0, le=MAX_INTEGER)] = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=MAX_INTEGER)] = None,
    ) -> Response:
        """Server-sent events, each the `Changes` of one version after `since` (default: now)."""
        # A browser reconnects to the same address, so the header is the later word.
        versions = last_event_id, since, writer.replica.status().version
        return streams.open(request.scope, next(v for v in versions if v is not None))


def add_monitoring(app: FastAPI, writer: Writer, measured: Metrics) -> None:
    @app.get("/v1/status", response_model=shapes.Status)
    async def status(request: Request) -> Response:
        """The size of the graph, and the server's settings."""
        window, resolution, clock = writer.settings
        published, shards = writer.replica.status(), writer.shards()
        if len(shards) == 1:  # its own count runs ahead of the version during a repair
            shards = [shards[0] | {"edges": published.edges}]
        content = published._asdict() | {
            "shards": shards,
            "window": None if window is None else _seconds(window),
            "resolution": str(resolution),
            "clock": clock,
            "updates": int(writer.counters()["updates"]),
        }
        return answer(request.headers, content)

    @app.get("/healthz", response_model=shapes.Probe)
    async def healthz(request: Request) -> Response:
        """200 while the process answers."""
        return answer(request.headers, {"status": "ok"})

    @app.get("/readyz", response_model=shapes.Probe)
    async def readyz(request: Request) -> Response:
        """200 while updates are accepted, and otherwise 503."""
        if writer.problem:
            # Anyone may ask, so the details stay in the log.
            reason = ": the shards could not be rebuilt" if writer.shards_lost else ""
            content = {"error": f"updates are not accepted{reason}; the server's log says why"}
            return answer(request.headers, content, 503, {"Retry-After": "1"})
        return answer(request.headers, {"status": "ok"})

    text = {"content": {"text/plain": {"schema": {"type": "string"}}}}

    @app.get("/metrics", response_class=Response, responses={200: text})
    async def metrics() -> Response:
        """Metrics for Prometheus."""
        return Response(generate_latest(measured.registry), media_type=CONTENT_TYPE_LATEST)


def _seconds(microseconds: int) -> float:
    whole, rest = divmod(microseconds, MICROSECONDS)
    return microseconds / MICROSECONDS if rest else whole
