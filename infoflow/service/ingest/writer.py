"""The single writer: a thread that logs and repairs whatever requests are waiting, together."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.engine.base.rows import TIME
from infoflow.engine.model.events import KINDS
from infoflow.service.ingest.profiles import store_profiles
from infoflow.service.ingest.schedule import Schedule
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
from infoflow.stream.events.window import NEVER

__all__ = ["QueueFullError", "UnavailableError", "Writer"]

log = logging.getLogger("infoflow")

_TICK_SECONDS = 0.1
_COUNTERS = "batches updates refused late commits apply_seconds commit_seconds"


class QueueFullError(Exception):
    pass


class _Request(NamedTuple):
    entry: Entry
    answer: Future[Any]
    alone: bool = False
    task: Callable[[Ledger], Any] | None = None  # instead of the entry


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
    ) -> None:
        """Open the folder, recover its state, and start the thread.

        A `history` of None leaves the folder's span as it is, and 0 deletes what is kept.
        """
        self.settings = settings
        if max_jump and self._follows_wall():
            raise InputError("--max-jump needs --clock event; --max-ahead guards the wall clock")
        self._jump_told = False
        self.problem: str | None = None
        self.shards_lost = False
        self._queue_requests, self._queue_updates = queue_requests, queue_updates
        self._queue: list[_Request] = []
        self._queued_updates = 0
        self._closing = False
        self._wake = threading.Condition()
        self._listeners: list[Callable[[], None]] = []
        self._counters = dict.fromkeys(_COUNTERS.split(), 0.0)
        self.event_counts = dict.fromkeys(KINDS if track else (), 0)
        with ExitStack() as stack:
            store = Store(folder, settings.stored())
            stack.callback(store.close)
            load_kernels()
            if track:
                load_tracking_kernels()
            try:
                core = open_core(settings.window, settings.resolution, settings.half_life)
                stack.callback(core.close)
                started = time.perf_counter()
                feeds = ChangeFeed(settings.resolution, feed_bytes), EventFeed(feed_bytes)
                self._ledger = Ledger(store, core, *feeds)
                self._note_options(track, history, max_jump)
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
        self._thread = threading.Thread(target=self._run, name="infoflow-writer", daemon=True)
        self._thread.start()

    def _note_options(self, track: bool, history: int | None, max_jump: int | None) -> None:
        """Log the options that differ from the last start's, so that a replay needs none."""
        ledger = self._ledger
        span = ledger.past.span if history is None else history or None
        if max_jump and not (span or self.settings.aging):
            raise InputError("--max-jump needs --window, --half-life or --history")
        if track != ledger.tracking.is_on:
            ledger.note(track=track)
        if span != ledger.past.span:
            ledger.note(history=span)
        if max_jump != ledger.clock.limit:
            ledger.note(max_jump=max_jump, now=ledger.past.now or NEVER)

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
        """
        entry = Entry(batch, producer=producer, sequence=sequence, span=span, marks=marks)
        return self._enqueue(_Request(entry, Future(), alone))

    def call(self, task: Callable[[Ledger], Any]) -> Future[Any]:
        """Have the writer's thread read the ledger or log a note, after the batches that wait."""
        return self._enqueue(_Request(Entry(Batch.empty()), Future(), task=task))

    def _enqueue(self, request: _Request) -> Future[Any]:
        batch = request.entry.batch
        # A caller that goes away cannot take its batch back.
        request.answer.set_running_or_notify_cancel()
        with self._wake:
            if self.problem or self._closing:
                raise UnavailableError(self.problem or "the server is shutting down")
            if self._queue and (
                len(self._queue) >= self._queue_requests
                or self._queued_updates + len(batch.rows) > self._queue_updates
            ):
                raise QueueFullError(
                    f"the write queue is at its limit of {self._queue_requests:,} requests or "
                    f"{self._queue_updates:,} updates"
                )
            self._queue.append(request)
            self._queued_updates += len(batch.rows)
            self._wake.notify()
        return request.answer

    @property
    def is_ready(self) -> bool:
        return not (self.problem or self.waiting.reason)

    def listen(self, callback: Callable[[], None]) -> None:
        """Have the writer's thread call back after each version it publishes."""
        self._listeners.append(callback)

    def counters(self) -> dict[str, float]:
        return self._counters | {
            "queued_requests": len(self._queue),
            "checkpoints": self._schedule.checkpoints,
            "producers": len(self._ledger.producers),
            "recoveries": self._ledger.recoveries,
        }

    def room(self) -> tuple[Fraction, Fraction] | None:
        return self._ledger.room

    def shards(self) -> list[dict[str, int]]:
        return self._ledger.shards

    def close(self) -> None:
        """Finish the queue, write a checkpoint, and release the folder. Wait for no worker."""
        self.waiting.cancel()
        with self._wake:
            self._closing = True
            self._wake.notify()
        self._thread.join()
        self._resources.close()

    def _run(self) -> None:
        group: list[_Request] = []
        try:
            while (group := self._next_group()) or not self._closing or self._queue:
                if group:
                    self._commit([request for request in group if not request.task])
                    self._do_tasks(group)
                else:
                    self._ledger.check()
                if self._schedule.is_due():
                    self._schedule.checkpoint()
            if self._ledger.backlog:
                self._schedule.checkpoint()
        except Exception as error:
            # The engine may be halfway through a batch. The log and the replica are whole.
            problem = f"the writer has stopped: {str(error) or type(error).__name__}"
            # These are no crash: their message is the whole story.
            lost = isinstance(error, CoreLostError | UnavailableError)
            message = "%s; queries still answer from version %d"
            log.error(message, problem, self.replica.status().version, exc_info=not lost)
            with self._wake:
                self.shards_lost = lost
                self.problem = problem
            for request in group + self._queue:
                if not request.answer.done():
                    request.answer.set_exception(UnavailableError(problem))

    def _next_group(self) -> list[_Request]:
        """Wait a second at most for requests, or for an expiry, which is an empty batch."""
        due = self._ledger.core.next_expiry() if self._follows_wall() else None
        patience = 1 if due is None else min(max((due - _wall()) / MICROSECONDS, _TICK_SECONDS), 1)
        with self._wake:
            woken = self._wake.wait_for(lambda: self._queue or self._closing, patience)
            if not woken and due is not None and due <= _wall():
                return [_Request(Entry(Batch.empty()), Future())]
            group, self._queue, self._queued_updates = self._queue, [], 0
        return group

    def _follows_wall(self) -> bool:
        return self.settings.aging is not None and self.settings.clock == "wall"

    def _commit(self, group: list[_Request]) -> None:
        fresh = []
        for request in group:
            if self._ledger.is_repeat(request.entry):
                request.answer.set_result(Receipt(self.replica.status().version, None))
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
            joints[-1].append(entry._replace(wall=now) if needs_wall else entry)
        logged = self._ledger.record(joints)
        recorded = time.perf_counter()
        for request, outcome in zip(fresh, self._ledger.settle(logged), strict=True):
            self._answer(request, outcome)
        applying = time.perf_counter() - recorded
        self._schedule.replay_seconds += applying
        self._count(commits=1, commit_seconds=recorded - started, apply_seconds=applying)

    def _do_tasks(self, group: list[_Request]) -> None:
        for request in group:
            if request.task:
                try:
                    request.answer.set_result(request.task(self._ledger))
                except DiskFullError as error:
                    request.answer.set_exception(error)

    def _answer(self, request: _Request, outcome: Outcome) -> None:
        if not isinstance(outcome, Receipt):
            self._count(refused=1)
            request.answer.set_exception(outcome)
            return
        if (jump := outcome.jump) and not self._jump_told:
            self._jump_told = True
            message = "events are late since update %d of version %d %s; see --max-jump"
            log.warning(message, jump.place, jump.version, jump)
        if outcome.changes is not None:
            self._count(batches=1, updates=len(request.entry.batch.rows), late=outcome.changes.late)
            if news := outcome.changes._news:
                for happening in news.happenings:
                    self.event_counts[happening[0]] += 1
            for listener in self._listeners:
                listener()
        request.answer.set_result(outcome)

    def _count(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self._counters[name] += amount


def _wall() -> int:
    return time.time_ns() // 1000


def _stamped(entry: Entry, now: int) -> Entry:
    rows = entry.batch.rows.copy()
    rows[:, TIME] = np.where(rows[:, TIME] == UNSTAMPED, now, rows[:, TIME])
    return entry._replace(batch=entry.batch._replace(rows=rows), clock=now)
