"""Asking a primary, and judging whether it may be followed."""

import io
import secrets
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from infoflow.engine.base.errors import InputError
from infoflow.service.client.connection import Connection, RefusedError
from infoflow.service.client.servers import split_urls
from infoflow.service.standby.protocol import CHECKPOINT, LOG, Offer, read_frames, read_offer
from infoflow.stream.durable.migrations import latest_format
from infoflow.stream.durable.store import Store

_SILENT_SECONDS = 20


class Upstream:
    """Raises ConnectionError while no primary answers, and InputError for a wrong one."""

    def __init__(self, urls: str | Sequence[str], token: str | None) -> None:
        self._connections = [
            Connection(url, token or "", 0, _SILENT_SECONDS) for url in split_urls(urls)
        ]
        self._name = secrets.token_hex(8)

    @property
    def url(self) -> str:
        return self._connections[0].url

    def __len__(self) -> int:
        return len(self._connections)

    def turn(self) -> None:
        """Go on to the next address."""
        self._connections.append(self._connections.pop(0))

    def close(self) -> None:
        for connection in self._connections:
            connection.close()

    def poll(self, store: Store | None) -> tuple[Offer, list[bytes]]:
        """Confirm all that the store holds, and ask for more. Without one, get only the offer."""
        place: dict[str, str | int] = {}
        if store:
            lineage, head = store.lineage, store.head
            place = {"identity": lineage.identity, "branch": lineage.branch_at(head), "after": head}
            self._connections[0].servers.learn(lineage.identity, lineage.epoch)
        frames = self._fetch(io.BytesIO(), LOG, **place)
        return read_offer(frames), list(frames)

    @contextmanager
    def checkpoint(self, store: Store) -> Iterator[tuple[Offer, Iterator[Any]]]:
        with tempfile.TemporaryFile(dir=store.folder) as spool:
            frames = self._fetch(spool, CHECKPOINT)
            yield read_offer(frames), frames

    def announce(self, store: Store) -> None:
        """Tell the server of the store's epoch."""
        self._connections[0].servers.learn(store.lineage.identity, store.lineage.epoch)
        self._connections[0].get("/v1/status")

    def _fetch(self, into: IO[bytes], path: str, **params: str | int) -> Iterator[Any]:
        try:
            self._connections[0].download(into, path, standby=self._name, **params)
        except RefusedError as error:
            if error.status == 421:
                raise ConnectionError(f"{self.url} is no primary: {error}") from None
            raise InputError(f"cannot follow {self.url}: {error}") from None
        into.seek(0)
        return read_frames(into)

    def has_diverged(self, store: Store, offer: Offer) -> bool:
        """Return whether the store has entries that a later epoch left behind."""
        ours, theirs, head = store.lineage, offer.lineage, store.head
        problem = None
        is_prefix = head <= offer.position and ours.branch_at(head) == theirs.branch_at(head)
        if offer.format != latest_format():
            problem = (
                f"its format is {offer.format}, not {latest_format()}; run one release on both"
            )
        elif not head and ours.epoch == 1 and ours.identity != theirs.identity:
            return False  # there is nothing to lose
        elif ours.identity != theirs.identity:
            problem = f"{store.folder} holds another graph; give the standby a new folder"
        elif theirs.epoch < (epoch := max(ours.epoch, ours.heard)):
            problem = f"it is of epoch {theirs.epoch}, and {store.folder} knows of epoch {epoch}"
        elif not is_prefix and theirs.epoch == ours.epoch:
            problem = (
                f"it lacks entries that {store.folder} has, as if restored from a backup; "
                "to keep them, stop it and promote this standby, or else give this a new folder"
            )
        if problem:
            raise InputError(f"cannot follow {self.url}: {problem}")
        return not is_prefix
