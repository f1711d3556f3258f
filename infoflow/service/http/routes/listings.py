"""The queries whose answers grow with the graph: clusters, edges, the hierarchy."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated

from fastapi import FastAPI, Query, Request, Response

from infoflow.results.document import EdgeCount, describe
from infoflow.service.http import shapes
from infoflow.service.http.paging import Listing, Pager, list_clusters, list_edges
from infoflow.service.http.routes.history import PAST_THREADS, Past, tree_at
from infoflow.service.http.routes.threads import in_thread
from infoflow.service.ingest.limits import MAX_PAGE
from infoflow.service.ingest.writer import Writer
from infoflow.stream.events.numbers import to_fraction
from infoflow.stream.events.updates import check_id

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="Entries in a page.")]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]


def add_listings(app: FastAPI, writer: Writer) -> None:
    """Add the queries that cost as much as the graph is large. Others never queue behind them."""
    replica, pager = writer.replica, Pager(writer.replica)
    threads = ThreadPoolExecutor(2, "infoflow-listing")

    @app.get("/v1/clusters", response_model=shapes.Clusters)
    async def clusters(
        request: Request,
        when: Past,
        threshold: Annotated[str, Query(description="Such as 3.5 or 7/2.")] = "0",
        node: Annotated[str | None, Query(description="Only the cluster of this node.")] = None,
        limit: Limit = 1000,
        cursor: Cursor = None,
    ) -> Response:
        """The largest clusters stronger than a threshold, each with all its members."""
        query = to_fraction(threshold, "threshold"), node
        check_id(node or "")

        def make() -> Listing:
            found, tree = tree_at(writer, when) if when else replica.tree()
            return list_clusters(found.version, tree, *query)

        page = partial(pager.page, "clusters", (query, when), make, cursor, limit)
        return await in_thread(request, page, PAST_THREADS if when else threads)

    @app.get("/v1/edges", response_model=shapes.Edges)
    async def edges(request: Request, limit: Limit = 10_000, cursor: Cursor = None) -> Response:
        """All edges, with their weights and levels."""
        page = partial(pager.page, "edges", None, partial(list_edges, replica), cursor, limit)
        return await in_thread(request, page, threads)

    @app.get("/v1/hierarchy", response_model=shapes.Hierarchy)
    async def hierarchy(request: Request, when: Past) -> Response:
        """All clusters, parents first, each with the members that are in no child."""

        def query() -> object:
            if when:
                place, tree = tree_at(writer, when)
                head = {"version": place.version, "time": place.time}
                return head | describe(tree, edges=EdgeCount(place.edges))
            status, tree = replica.tree()
            return {"version": status.version, **describe(tree, edges=EdgeCount(status.edges))}

        return await in_thread(request, query, PAST_THREADS if when else threads)
