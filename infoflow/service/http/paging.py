"""Long lists in pages, all from the version of the first page."""

import re
import secrets
import threading
import time
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.live.replica import Replica
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.document import describe_cluster
from infoflow.service.ingest.limits import Refusal

_HELD = 16
_IDLE_SECONDS = 300
_CURSOR = re.compile(r"([0-9a-f]{16})-([0-9]{1,12})")


class Listing(NamedTuple):
    version: int
    length: int
    rows: Callable[[slice], list[dict[str, Any]]]


class _Held(NamedTuple):
    query: Hashable
    listing: Listing
    used: float


def list_clusters(version: int, tree: Snapshot, threshold: Fraction, node: str | None) -> Listing:
    found = tree.cut(threshold)
    if node is not None:
        home = tree.home_of(node)
        found = [c for c in found if c <= home < tree.end[c]]

    def rows(part: slice) -> list[dict[str, Any]]:
        return [describe_cluster(tree, c, tree.members_of(c)) for c in found[part]]

    return Listing(version, len(found), rows)


def list_edges(replica: Replica) -> Listing:
    status, tree, read = replica.edges()
    graph, levels = tree.graph, [str(strength) for strength in tree.strengths]

    def rows(part: slice) -> list[dict[str, Any]]:
        us, vs, units = read(part)
        weights = units.tolist()
        text = {weight: str(weight * graph.unit) for weight in set(weights)}
        owners = tree.common_clusters(us, vs).tolist()
        return [
            {"u": graph.names[u], "v": graph.names[v], "weight": text[w], "level": levels[c]}
            for u, v, w, c in zip(us.tolist(), vs.tolist(), weights, owners, strict=True)
        ]

    return Listing(status.version, status.edges, rows)


class Pager:
    """Holds the listings read most recently. A cursor names one of them, and a place in it."""

    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._lock = threading.Lock()
        self._held: dict[str, _Held] = {}

    def page(
        self, name: str, query: Hashable, make: Callable[[], Listing], cursor: str | None, size: int
    ) -> dict[str, Any]:
        query = name, query
        key, listing, start = self._resume(query, cursor) if cursor else self._begin(query, make)
        stop = start + size
        if stop < listing.length:
            self._hold(key, _Held(query, listing, time.monotonic()))
        following = f"{key}-{stop}" if stop < listing.length else None
        rows = listing.rows(slice(start, stop))
        return {"version": listing.version, name: rows, "next": following}

    def _begin(self, query: Hashable, make: Callable[[], Listing]) -> tuple[str, Listing, int]:
        for key, held in self._still_held().items():
            if held.query == query and held.listing.version == self._replica.status().version:
                return key, held.listing, 0
        return secrets.token_hex(8), make(), 0

    def _resume(self, query: Hashable, cursor: str) -> tuple[str, Listing, int]:
        if not (parts := _CURSOR.fullmatch(cursor)):
            raise InputError(f"cursor {show(cursor)} is not the `next` of a page")
        if not (held := self._still_held().get(parts[1])):
            raise Refusal(410, "the cursor's version is no longer held; start from the first page")
        if held.query != query:
            raise InputError("the cursor is from another query; repeat the first page's parameters")
        return parts[1], held.listing, int(parts[2])

    def _still_held(self) -> dict[str, _Held]:
        with self._lock:
            oldest = time.monotonic() - _IDLE_SECONDS
            self._held = {key: held for key, held in self._held.items() if held.used > oldest}
            return self._held.copy()

    def _hold(self, key: str, held: _Held) -> None:
        with self._lock:
            self._held[key] = held
            if len(self._held) > _HELD:
                del self._held[min(self._held, key=lambda key: self._held[key].used)]
