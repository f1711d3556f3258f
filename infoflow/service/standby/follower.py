"""Following a primary's log.

1. A standby's log is a prefix of its primary's, position by position. The lineage proves that at
   each answer. Since the state is a function of the log, versions, ids and events are the same.
2. Only settled entries are shipped, so none is struck later. They come in whole joints, and are
   stored in one transaction with the lineage that covers them.
3. Asking for what follows a position confirms it, so that is done only once it is on disk. The
   primary counts it only if the branch is its own. It may be applied later: promotion is a task
   of the same writer, which comes after that, and a restart replays it.
4. Nothing is stored after promotion, so nothing of an older epoch is confirmed that the new one
   lacks. A primary that waits for this standby can therefore acknowledge no more.
5. While a process runs, its versions only rise, within one history and under the same settings;
   its caches and readers rely on that. Anything else takes a restart, and see `joining`.
6. No entry is dropped except for a later epoch, and then a copy is kept.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from functools import partial
from typing import Any

from msgspec.structs import replace

from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.service.ingest.writer import QueueFullError, Writer
from infoflow.service.standby.installing import install
from infoflow.service.standby.protocol import Offer
from infoflow.service.standby.upstream import Upstream
from infoflow.stream.durable.ledger import Ledger

log = logging.getLogger("infoflow")

_PAUSE_SECONDS = 0.2
_ANNOUNCE_SECONDS = 1

_Step = Callable[[Future[Exception | None], Ledger], None]
"""Runs in the writer's thread, and resolves the future once it has stored, or failed to."""


class Follower(threading.Thread):
    def __init__(self, writer: Writer, upstream: Upstream) -> None:
        super().__init__(name="infoflow-follower", daemon=True)
        self._writer, self._upstream = writer, upstream
        self._role, self._store = writer.role, writer.role.store
        self._told: dict[str, str] = {}  # by address, so that each problem is logged once

    def run(self) -> None:
        role, upstream = self._role, self._upstream
        with closing(upstream):
            while role.name == "standby" and not (role.ended.is_set() or self._writer.problem):
                try:
                    self._follow()
                except (OSError, InputError, UnavailableError, QueueFullError) as error:
                    self._pause(error)
            role.is_in_touch = False
            self._fence()

    def _pause(self, error: Exception) -> None:
        role, url = self._role, self._upstream.url
        role.is_in_touch = False
        if role.name != "standby" or role.ended.is_set():
            return
        if not isinstance(error, ConnectionError | QueueFullError):
            role.trouble = str(error)
        if self._told.get(url) != str(error):
            self._told[url] = str(error)
            version = self._writer.replica.status().version
            log.warning("%s; queries answer from version %d meanwhile", error, version)
        self._upstream.turn()
        role.ended.wait(_PAUSE_SECONDS)

    def _fence(self) -> None:
        """Tell the former primary of the new epoch, whenever it can be reached."""
        untold = len(self._upstream)
        told = set[str]()
        while self._writer.is_primary and len(told) < untold and not self._role.ended.is_set():
            try:
                if self._upstream.url not in told:
                    self._upstream.announce(self._store)
                    told.add(self._upstream.url)
            except (OSError, InputError):
                self._role.ended.wait(_ANNOUNCE_SECONDS)
            self._upstream.turn()

    def _follow(self) -> None:
        role, store, upstream = self._role, self._store, self._upstream
        offer, bodies = upstream.poll(store)
        if not offer.lineage.branches:
            offer.lineage = replace(offer.lineage, branches=store.lineage.branches)
        self._check(offer)
        role.primary_version = offer.version
        if offer.start is None:
            log.info("the primary's log no longer reaches back here; fetching its checkpoint")
            with upstream.checkpoint(store) as (offer, pieces):
                self._check(offer)
                self._carry_out(partial(self._install, offer, pieces))
        else:
            self._carry_out(partial(self._append, offer, bodies, time.monotonic()))
        if role.name == "standby" and not role.is_in_touch:
            log.info("following %s in epoch %d", upstream.url, offer.lineage.epoch)
            role.primary, role.trouble, role.is_in_touch = upstream.url, None, True
            self._told.clear()

    def _check(self, offer: Offer) -> None:
        store = self._store
        if self._upstream.has_diverged(store, offer):
            reason = f"epoch {offer.lineage.epoch} lacks entries that this standby has"
        elif offer.settings != store.settings:
            reason = "its settings have changed"
        else:
            return
        raise InputError(f"cannot follow {self._upstream.url}: {reason}; restart to rejoin")

    def _carry_out(self, step: _Step) -> None:
        """Return once the step has stored what it has, while the writer may still apply that."""
        stored: Future[Exception | None] = Future()

        def task(ledger: Ledger) -> None:
            if self._role.name == "standby":
                step(stored, ledger)

        done = self._writer.call(task)
        wait([stored, done], return_when=FIRST_COMPLETED)
        if error := stored.result() if stored.done() else done.exception():
            raise error

    def _append(
        self,
        offer: Offer,
        bodies: list[bytes],
        asked_at: float,
        stored: Future[Exception | None],
        ledger: Ledger,
    ) -> None:
        store, after = self._store, self._store.head
        lineage = replace(offer.lineage, role="standby")
        if bodies:
            store.adopt(lineage)
            store.append(bodies)
        elif lineage != store.lineage:
            store.relabel(lineage)
        stored.set_result(None)
        ledger.logged_bytes += sum(map(len, bodies))
        self._writer.tally(ledger.catch_up(after))
        if store.head == offer.position:
            if (version := ledger.core.graph.version) != offer.version:
                raise UnavailableError(
                    f"the primary's log gave version {version} here, and {offer.version} there"
                )
            self._role.current_at = asked_at

    def _install(
        self, offer: Offer, pieces: Iterator[Any], stored: Future[Exception | None], ledger: Ledger
    ) -> None:
        try:
            install(self._store, offer, pieces)
        except OSError as error:
            stored.set_result(error)
            return
        stored.set_result(None)
        ledger.reload()
        self._writer.tally(())
