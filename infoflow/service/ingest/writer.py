"""The single writer: a thread that logs and repairs whatever requests are waiting, together."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.engine.base.rows import TIME
from infoflow.service.ingest.inbox import Inbox, QueueFullError, Request
from infoflow.service.ingest.options import note_options
from infoflow.service.ingest.profiles import store_profiles
from infoflow.service.ingest.schedule import Schedule
from infoflow.service.ingest.tally import Tally
from infoflow.service.roles.role import PromotionError, Role
from infoflow.service.roles.standbys import Tip, resolve
from infoflow.stream.directory.profiles import Profiles
from infoflow.stream.durable.change_feed import FEED_BYTES, ChangeFeed
from infoflow.stream.durable.entries import Entry
from infoflow.stream.durable.event_feed import EventFeed
from infoflow.stream.durable.ledger import UNSTAMPED, Ledger, Outcome, Receipt, Settings
from infoflow.stream.durable.store import DiskFullError, Store
from infoflow.stream.engines.core import Core, CoreLostError
from infoflow.stream.engines.embedded import Embedded, load_kernels, load_tracking_kernels
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.updates import Batch

__all__ = ["QueueFullError", "UnavailableError", "Writer"]

log = logging.getLogger("infoflow")

_TICK_SECONDS = 0.1
_HANDOVER_SECONDS = 3
_CLOSING = "the server is shutting down"


class Writer:
    def __init__(
        self,
        folder: Path,
        settings: Settings,
        *,
        open_core: Callable[[int | None, Fraction, int | None], Core] = Embedded,
        checkpoint_every: int | None = None,
        queue_requests: int = 1024,
        queue_updates: int = 4_000_000,
        feed_bytes: int = FEED_BYTES,
        track: bool = False,
        history: int | None = None,
        max_jump: int | None = None,
        profiles: Profiles | None = None,
        primary: str | None = None,
        wait_for_standby: bool = False,
    ) -> None:
        """Open the folder, recover its state, and start the thread.

        A `history` of None leaves the folder's span as it is, and 0 deletes what is kept. A standby
        has the address of its `primary`, whose log overrules the options.
        """
        self.settings = settings
        if max_jump and self._follows_wall():
            raise InputError("--max-jump needs --clock event; --max-ahead guards the wall clock")
        self.problem: str | None = None
        self.shards_lost = False
        self._inbox = Inbox(queue_requests, queue_updates)
        self._tally = Tally(track)
        with ExitStack() as stack:
            store = Store(folder, settings.stored())
            stack.callback(store.close)
            self.role = Role(store, primary, wait_for_standby)
            load_kernels()
            if track:
                load_tracking_kernels()
            try:
                core = open_core(settings.window, settings.resolution, settings.half_life)
                stack.callback(core.close)
                started = time.perf_counter()
                feeds = ChangeFeed(settings.resolution, feed_bytes), EventFeed(feed_bytes)
                self._ledger = Ledger(store, core, *feeds)
                if self.is_primary:
                    note_options(self._ledger, settings, track, history, max_jump)
                    store_profiles(profiles or {}, self._ledger)
            except CoreLostError as error:
                raise UnavailableError(str(error)) from None
            seconds = time.perf_counter() - started
            self._schedule = Schedule(self._ledger, checkpoint_every, seconds)
            self._resources = stack.pop_all()
        self.replica, self.feed = self._ledger.replica, self._ledger.feed
        self.events, self.waiting = self._ledger.events, core.waiting
        self.past, self.directory = self._ledger.past, self._ledger.directory
        if self.replica.status().version:
            message = "recovered version %d (%d nodes, %d edges) in %.2f s; entries replayed: %d"
            log.info(message, *self.replica.status(), seconds, self._ledger.backlog)
        self._advance()
        self._thread = threading.Thread(target=self._run, name="infoflow-writer", daemon=True)
        self._thread.start()

    def submit(
        self,
        batch: Batch,
        producer: str | None = None,
        sequence: int | None = None,
        span: int = 1,
        *,
        alone: bool = False,
        marks: dict[str, Any] | None = None,
    ) -> Future[Receipt]:
        """Queue a batch that has passed every check that needs no graph.

        Unless it is `alone`, its changes may go to a later batch, or include those of earlier ones.
        The future resolves when the batch is acknowledged, which may wait for a standby.
        """
        if not self.is_primary:
            raise self.role.refusal()
        entry = Entry(batch, producer=producer, sequence=sequence, span=span, marks=marks)
        return self._enqueue(Request(entry, Future(), alone, is_gated=True))

    def call(self, task: Callable[[Ledger], Any]) -> Future[Any]:
        """Have the writer's thread read the ledger or log a note, after the batches that wait."""
        request = Request(Entry(Batch.empty()), Future(), task=task, is_gated=self.is_primary)
        return self._enqueue(request)

    def promote(self, force: bool = False) -> Future[tuple[int, bool]]:
        """Return the version, and whether it was not the primary yet."""

        def task(ledger: Ledger) -> tuple[int, bool]:
            version = ledger.core.graph.version
            return version, self.role.promote(version, force)

        return self._enqueue(Request(Entry(Batch.empty()), Future(), task=task))

    def _enqueue(self, request: Request) -> Future[Any]:
        self._inbox.put(request, self.role.standbys.held)
        return request.answer

    @property
    def is_primary(self) -> bool:
        """False on a standby, and once a later epoch has been heard of."""
        return self.role.name == "primary"

    def on_promotion(self, callback: Callable[[], None]) -> None:
        """Call back once: now on a primary, or else in the writer's thread when it becomes one."""
        self.role.on_promotion(callback)

    @property
    def lacks_standby(self) -> bool:
        return self.is_primary and self.role.standbys.are_awaited and not len(self.role.standbys)

    @property
    def is_ready(self) -> bool:
        is_cut_off = self.role.name == "fenced" or self.role.trouble or self.lacks_standby
        return not (self.problem or self.waiting.reason or is_cut_off)

    def options(self) -> dict[str, int]:
        span, limit = self.past.span or 0, self._ledger.clock.limit or 0
        return {"track": int(self.events.is_on), "history": span, "max-jump": limit}

    def listen(self, callback: Callable[[], None]) -> None:
        """Have the writer's thread call back after each version it publishes."""
        self._tally.listeners.append(callback)

    @property
    def event_counts(self) -> dict[str, int]:
        return self._tally.events

    def counters(self) -> dict[str, float]:
        return self._tally.counters | {
            "queued_requests": len(self._inbox),
            "checkpoints": self._schedule.checkpoints,
            "producers": len(self._ledger.producers),
            "recoveries": self._ledger.recoveries,
        }

    def room(self) -> tuple[Fraction, Fraction] | None:
        return self._ledger.room

    def shards(self) -> list[dict[str, int]]:
        return self._ledger.shards

    def hand_over(self) -> None:
        """Before the end, take no more writes, let standbys fetch the last, and wait for none."""
        standbys = self.role.standbys
        self.role.ended.set()
        if self.is_primary and (standbys.are_awaited or len(standbys)):
            self._inbox.close(_CLOSING)
            self._thread.join(_HANDOVER_SECONDS)
            standbys.drain(_HANDOVER_SECONDS)
            if standbys.are_awaited:
                standbys.refuse(f"{_CLOSING}, and no standby has confirmed this write; resend it")

    def close(self) -> None:
        """Finish the queue, write a checkpoint, and release the folder. Wait for no worker."""
        self.waiting.cancel()
        self.role.ended.set()
        self._inbox.close(_CLOSING)
        self._thread.join()
        self.role.standbys.refuse(_CLOSING)
        self._resources.close()

    def _run(self) -> None:
        group: list[Request] = []
        try:
            while (group := self._next_group()) or not self._inbox.refusal or len(self._inbox):
                if group:
                    self._commit([request for request in group if not request.task])
                    self._do_tasks(group)
                else:
                    self._ledger.check()
                self.role.keep_up()
                if self._schedule.is_due():
                    self._checkpoint()
            self.role.keep_up()
            if self._ledger.backlog:
                self._checkpoint()
        except Exception as error:
            # The engine may be halfway through a batch. The log and the replica are whole.
            problem = f"the writer has stopped: {str(error) or type(error).__name__}"
            # These are no crash: their message is the whole story.
            lost = isinstance(error, CoreLostError | UnavailableError)
            message = "%s; queries still answer from version %d"
            log.error(message, problem, self.replica.status().version, exc_info=not lost)
            self._inbox.close(problem)
            self.shards_lost, self.problem = lost, problem
            self.role.standbys.refuse(problem)
            for request in group + self._inbox.take(0):
                if not request.answer.done():
                    request.answer.set_exception(UnavailableError(problem))

    def _checkpoint(self) -> None:
        self.role.store.needed_after = self.role.standbys.needed_after
        self._schedule.checkpoint()

    def _advance(self) -> None:
        """Let standbys have the log so far."""
        self.role.standbys.advance(Tip(self.role.store.head, self.replica.status().version))

    def _next_group(self) -> list[Request]:
        """Wait a second at most for requests, or for an expiry, which is an empty batch."""
        expires = self.is_primary and self._follows_wall()
        due = self._ledger.core.next_expiry() if expires else None
        patience = 1 if due is None else min(max((due - _wall()) / MICROSECONDS, _TICK_SECONDS), 1)
        group = self._inbox.take(patience)
        if not (group or self._inbox.refusal) and due is not None and due <= _wall():
            return [Request(Entry(Batch.empty()), Future())]
        return group

    def _follows_wall(self) -> bool:
        return self.settings.aging is not None and self.settings.clock == "wall"

    def _commit(self, group: list[Request]) -> None:
        fresh = []
        for request in group:
            if self._ledger.is_repeat(request.entry):
                self._answer(request, Receipt(self.replica.status().version, None))
            else:
                fresh.append(request)
        if not fresh:
            return
        started = time.perf_counter()
        now = _wall()
        needs_wall = self.past.span and not self.settings.aging
        joints: list[list[Entry]] = []
        for i, request in enumerate(fresh):
            if not i or request.alone or fresh[i - 1].alone:
                joints.append([])
            entry = _stamped(request.entry, now) if self._follows_wall() else request.entry
            # An empty batch, such as a producer's mark, must not date the old rows that follow it.
            is_dated = needs_wall and len(entry.batch.rows)
            joints[-1].append(entry._replace(wall=now) if is_dated else entry)
        logged = self._ledger.record(joints)
        recorded = time.perf_counter()
        for request, outcome in zip(fresh, self._ledger.settle(logged), strict=True):
            self._tally.tell(request.entry, outcome)
            self._answer(request, outcome)
        self._advance()
        self._spend(time.perf_counter() - recorded)
        self._tally.count(commits=1, commit_seconds=recorded - started)

    def tally(self, applying: Iterable[tuple[Entry, Outcome]]) -> None:
        """Within a task, count what a standby applies, and wake the readers."""
        started, is_idle = time.perf_counter(), True
        for entry, outcome in applying:
            self._tally.tell(entry, outcome)
            is_idle = False
        if is_idle:
            self._tally.announce()
        else:
            self._spend(time.perf_counter() - started)

    def _spend(self, seconds: float) -> None:
        self._schedule.replay_seconds += seconds
        self._tally.count(apply_seconds=seconds)

    def _do_tasks(self, group: list[Request]) -> None:
        for request in group:
            if request.task:
                try:
                    outcome = request.task(self._ledger)
                except (DiskFullError, PromotionError) as error:
                    outcome = error
                self._advance()
                self._answer(request, outcome)

    def _answer(self, request: Request, outcome: Any) -> None:
        """Even a repeat or a gap tells of earlier entries, so it waits until those are safe."""
        if request.is_gated and not isinstance(outcome, InputError | DiskFullError):
            self.role.standbys.answer(self.role.store.head, request.answer, outcome)
        else:
            resolve(request.answer, outcome)


def _wall() -> int:
    return time.time_ns() // 1000


def _stamped(entry: Entry, now: int) -> Entry:
    rows = entry.batch.rows.copy()
    rows[:, TIME] = np.where(rows[:, TIME] == UNSTAMPED, now, rows[:, TIME])
    return entry._replace(batch=entry.batch._replace(rows=rows), clock=now)
