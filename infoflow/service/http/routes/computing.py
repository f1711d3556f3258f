"""Answers that need the whole graph, and so are made on request, beside the writer."""

import asyncio
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, TypeVar

from fastapi import Request, Response

from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.service.ingest.limits import Refusal
from infoflow.service.ingest.wire import answer

_SETTINGS = 8  # how many different ones are cached, and how many may wait
S = TypeVar("S", bound=Hashable)


class Computer(Generic[S]):
    """Runs one computation at a time. Askers wait on the event loop, and so hold no thread."""

    def __init__(
        self, replica: Replica, subject: str, compute: Callable[[S], dict[str, Any]]
    ) -> None:
        """What `compute` returns must name its version."""
        self._replica, self._subject, self._compute = replica, subject, compute
        self._thread = ThreadPoolExecutor(1, f"infoflow-{subject}")
        self._encoding = ThreadPoolExecutor(1, f"infoflow-{subject}-answer")
        self._turn = asyncio.Lock()
        self._waiting = Counter[S]()
        self._known: dict[S, dict[str, Any]] = {}

    async def respond(self, request: Request, setting: S) -> Response:
        found = await self.document(setting)
        return await asyncio.wrap_future(self._encoding.submit(answer, request.headers, found))

    async def document(self, setting: S) -> dict[str, Any]:
        """Return the answer for a version no older than the one at the time of asking."""
        version = self._replica.status().version
        if known := self._since(setting, version):
            return known
        if setting not in self._waiting and len(self._waiting) >= _SETTINGS:
            raise Refusal(429, f"{self._subject} are waiting for the limit of {_SETTINGS} settings")
        self._waiting += Counter([setting])
        try:
            async with self._turn:
                return self._since(setting, version) or await self._renew(setting)
        finally:
            self._waiting -= Counter([setting])

    def _since(self, setting: S, version: int) -> dict[str, Any] | None:
        known = self._known.get(setting)
        return known if known and known["version"] >= version else None

    async def _renew(self, setting: S) -> dict[str, Any]:
        made = await asyncio.wrap_future(self._thread.submit(self._compute, setting))
        self._known.pop(setting, None)
        self._known[setting] = made
        if len(self._known) > _SETTINGS:
            del self._known[next(iter(self._known))]
        return made


def of_graph(
    replica: Replica, describe: Callable[[Snapshot, S], dict[str, Any]]
) -> Callable[[S], dict[str, Any]]:
    """Return a computation on the current hierarchy, with its edges."""

    def compute(setting: S) -> dict[str, Any]:
        status, tree = replica.graph()
        return {"version": status.version, **describe(tree, setting)}

    return compute
