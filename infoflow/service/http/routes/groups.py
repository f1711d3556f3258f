"""`GET /v1/groups`. Groups cost a whole solve, so they are made on request, beside the writer."""

import asyncio
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.live.replica import Replica
from infoflow.results.choice import Choice
from infoflow.results.document import describe
from infoflow.service.http import shapes
from infoflow.service.ingest.limits import MAX_INTEGER, Refusal
from infoflow.service.ingest.wire import answer

_SETTINGS = 8  # how many different ones are cached, and how many may wait


class Grouper:
    """Runs one computation at a time. Askers wait on the event loop, and so hold no thread."""

    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._thread = ThreadPoolExecutor(1, "infoflow-groups")
        self._turn = asyncio.Lock()
        self._waiting = Counter[Choice]()
        self._known: dict[Choice, dict[str, Any]] = {}

    async def groups(self, choice: Choice) -> dict[str, Any]:
        """Return the groups of a version no older than the one at the time of asking."""
        version = self._replica.status().version
        if known := self._since(choice, version):
            return known
        if choice not in self._waiting and len(self._waiting) >= _SETTINGS:
            raise Refusal(429, f"groups are waiting for the limit of {_SETTINGS} settings")
        self._waiting += Counter([choice])
        try:
            async with self._turn:
                return self._since(choice, version) or await self._renew(choice)
        finally:
            self._waiting -= Counter([choice])

    def _since(self, choice: Choice, version: int) -> dict[str, Any] | None:
        known = self._known.get(choice)
        return known if known and known["version"] >= version else None

    async def _renew(self, choice: Choice) -> dict[str, Any]:
        made = await asyncio.wrap_future(self._thread.submit(self._compute, choice))
        self._known.pop(choice, None)
        self._known[choice] = made
        if len(self._known) > _SETTINGS:
            del self._known[next(iter(self._known))]
        return made

    def _compute(self, choice: Choice) -> dict[str, Any]:
        status, tree = self._replica.graph()
        return {"version": status.version, **describe(tree, choice.select(tree))}


def add_groups(app: FastAPI, replica: Replica) -> None:
    grouper = Grouper(replica)
    encoding = ThreadPoolExecutor(1, "infoflow-groups-answer")

    @app.get("/v1/groups", response_model=shapes.Groups)
    async def groups(
        request: Request,
        min_size: Annotated[
            int | None, Query(ge=2, le=MAX_INTEGER, description="The smallest group.")
        ] = None,
        affinity: Annotated[str, Query(description="The weights to find groups by.")] = "auto",
        granularity: Annotated[float, Query(description="Coarser below 1, finer above.")] = 1,
    ) -> Response:
        """One flat grouping, largest group first, each with all its members."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity, granularity=granularity)
        found = await grouper.groups(choice)
        return await asyncio.wrap_future(encoding.submit(answer, request.headers, found))
