"""`/v1/producers`. The writer answers, so that all requests that came before are counted."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.service.http import shapes
from infoflow.service.ingest.limits import MAX_PAGE
from infoflow.service.ingest.wire import answer
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.ledger import Ledger


def add_producers(app: FastAPI, writer: Writer) -> None:
    async def ask(request: Request, task: Callable[[Ledger], dict[str, Any]]) -> Response:
        done = writer.call(lambda ledger: {"version": ledger.core.graph.version, **task(ledger)})
        return answer(request.headers, await asyncio.wrap_future(done))

    @app.get("/v1/producers", response_model=shapes.Producer | shapes.Producers)
    async def producers(
        request: Request,
        name: str | None = None,
        limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 1000,
        cursor: str | None = None,
    ) -> Response:
        """A producer's last sequence, or 0 if it is unknown. Without a name, a page of all."""

        def read(ledger: Ledger) -> dict[str, Any]:
            if name is not None:
                return {"name": name, "sequence": ledger.producers.last(name)}
            found = ledger.producers.listing(cursor, limit + 1)
            page = [{"name": each, "sequence": last} for each, last in found[:limit]]
            return {"producers": page, "next": page[-1]["name"] if found[limit:] else None}

        return await ask(request, read)

    @app.delete("/v1/producers", response_model=shapes.Forgotten)
    async def forget_producer(request: Request, name: str) -> Response:
        """Forget a producer, and those whose names go on from its name with `#`."""

        def forget(ledger: Ledger) -> dict[str, Any]:
            if count := len(ledger.producers.family(name)):
                ledger.note(forget=name)
            return {"forgotten": count}

        return await ask(request, forget)
