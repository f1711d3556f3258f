"""The thread that takes a topic's records to the writer, exactly once.

A batch carries the offsets behind its records. The next one is decoded meanwhile, but is submitted
only once that has been applied. So no offset passes a record that was neither applied nor skipped.
"""

import logging
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.writer import QueueFullError, Writer
from infoflow.service.kafka.fetcher import Fetcher, GapError, StopError
from infoflow.service.kafka.merge import Merge
from infoflow.service.kafka.options import Options
from infoflow.service.kafka.records import Record, Records, blame, ends_of
from infoflow.service.kafka.survey import Survey
from infoflow.service.roles.role import NotPrimaryError
from infoflow.stream.durable.store import DiskFullError
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.updates import Batch
from infoflow.stream.offsets.offsets import offsets_note

T = TypeVar("T")

log = logging.getLogger("infoflow")

_MOST_UPDATES = 100_000  # in a batch, unless one record has more
_FEW_RECORDS = 16
_POLL_SECONDS = 0.02
_RETRY_SECONDS = 0.5
_COMMIT_SECONDS = 1
_SKIPS_TOLD = 100


class _ClosedError(Exception):
    pass


class _Cut(NamedTuple):
    """Consecutive records, as a batch or as the reason why they make none."""

    records: list[Record]
    batch: Batch | InputError


class Reader:
    def __init__(self, options: Options, limits: Limits, writer: Writer) -> None:
        self._options, self._writer = options, writer
        self._records = Records(options.fields, writer.settings, limits)
        self._most = min(_MOST_UPDATES, limits.updates)
        self._size = self._most  # of the next batch, in records
        self._queue: list[Record] = []  # fetched, and neither applied nor skipped
        self._stored: dict[int, int] = {}  # replaced, never changed: other threads read it
        self._applied = self._skipped = 0
        self._tidied = 0.0
        self.stopped: str | None = None
        self._problem: str | None = None
        self._survey: Survey | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="infoflow-kafka", daemon=True)
        writer.on_promotion(self._thread.start)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(2)  # a broker that is away must not hold up the checkpoint

    def status(self) -> dict[str, Any]:
        survey = self._survey
        problem = self._problem or (survey.trouble if survey else None)
        fields = {
            "topic": self._options.topic,
            "reading": bool(survey and not problem),
            "problem": problem,
            "lag": sum(lags.values()) if (lags := self._lags()) else None,
            "records": self._applied,
            "skipped": self._skipped,
            "offsets": {str(partition): at for partition, at in sorted(self._stored.items())},
        }
        return {"kafka": fields}

    def collect(self) -> Iterator[Metric]:
        lag = GaugeMetricFamily("infoflow_kafka_lag", "Offsets yet to apply.", labels=["partition"])
        for partition, count in self._lags().items():
            lag.add_metric([str(partition)], count)
        yield lag
        yield CounterMetricFamily("infoflow_kafka_records", "Records applied.", self._applied)
        yield CounterMetricFamily("infoflow_kafka_skipped", "Bad records skipped.", self._skipped)
        reading = self.status()["kafka"]["reading"]
        yield GaugeMetricFamily("infoflow_kafka_reading", "1 while the topic is read.", reading)

    def _lags(self) -> dict[int, int]:
        extents, stored = self._survey.extents if self._survey else {}, self._stored
        return {p: max(0, e.end - stored.get(p, e.start)) for p, e in extents.items() if e}

    def _run(self) -> None:
        """A stop lasts for the epoch, since a fenced server may be promoted again."""
        store, epoch = self._writer.role.store, 0
        with closing(Survey(self._options)) as survey:  # it outlasts a stop, and tells the lag
            while not self._closing.is_set():
                if epoch == store.lineage.epoch:
                    self._closing.wait(_RETRY_SECONDS)
                    continue
                epoch, self._queue, self.stopped = store.lineage.epoch, [], None
                try:
                    self._read(survey)
                except Exception as error:
                    if not self._closing.is_set():
                        self._stop(error)

    def _stop(self, error: Exception) -> None:
        place = f" at {error.place}" if isinstance(error, StopError) else ""
        self._problem = f"stopped{' at' if place else ':'} {error}"
        self.stopped = f"reading from Kafka has stopped{place}; the server's log says why"
        expected = isinstance(error, StopError | UnavailableError | NotPrimaryError)
        log.error("Kafka: reading %s %s", self._options.topic, self._problem, exc_info=not expected)

    def _read(self, survey: Survey) -> None:
        topic = self._options.topic
        self._stored, jump = self._patiently(
            partial(
                self._writer.call, lambda ledger: (ledger.offsets.of(topic), ledger.clock.limit)
            )
        )
        self._survey = survey
        by_time = jump or self._writer.settings.clock == "event"
        merge = Merge(jump and jump / MICROSECONDS) if by_time else None
        with closing(Fetcher(self._options, self._records, merge)) as fetcher:
            try:
                cut = None
                while not self._closing.is_set():
                    if not self._writer.is_primary:  # it has been replaced
                        raise self._writer.role.refusal()
                    if cut := cut or self._cut(fetcher, survey, 0):
                        cut = self._apply(cut, partial(self._cut, fetcher, survey))
                    if time.monotonic() > self._tidied + _COMMIT_SECONDS:
                        self._tidy(fetcher, survey)
            except GapError as gap:
                # A restart resumes from what is stored, which may be less than was fetched.
                raise GapError(gap.partition, self._stored[gap.partition], gap.fault) from None
            finally:
                if self._stored and not survey.trouble:
                    fetcher.commit(self._stored)

    def _cut(self, fetcher: Fetcher, survey: Survey, start: int) -> _Cut | None:
        """Fetch, and decode the queue's next records from `start` on."""
        extents = survey.extents
        starts = {
            partition: fetcher.start(partition, self._stored.get(partition), extent)
            for partition, extent in extents.items()
            if extent and partition not in fetcher.fetched
        }
        # Even a first offset is stored, or records could age out behind it unnoticed.
        self._note(starts)
        records, full = self._take(start)
        if not full:
            self._queue += fetcher.fetch(extents, 0 if self._queue else _POLL_SECONDS)
            records, _ = self._take(start)
        try:
            return _Cut(records, self._records.batch(records)) if records else None
        except InputError as error:
            return _Cut(records, error)

    def _take(self, start: int) -> tuple[list[Record], bool]:
        """Return the records of a batch, and whether it could hold no more."""
        records = self._queue[start : start + self._size]
        count = bisect_right(ends_of(records), self._most)
        if count < len(records):
            return records[: count or 1], True
        return records, len(records) == self._size

    def _apply(self, cut: _Cut, cut_from: Callable[[int], _Cut | None]) -> _Cut | None:
        """Apply the head of the queue. Return the next cut, if that could be made meanwhile."""
        records, batch = cut
        if isinstance(batch, InputError):
            self._refuse(records, batch)
            return None
        offsets = {record[0]: record[1] + 1 for record in records}
        marks = offsets_note(self._options.topic, offsets)
        submit = partial(self._writer.submit, batch, marks=marks)
        try:
            answer = submit()
        except QueueFullError:
            self._closing.wait(_RETRY_SECONDS)
            return cut
        size, self._size = self._size, min(max(2 * self._size, _FEW_RECORDS), self._most)
        following = None
        try:
            following = cut_from(len(records))
        finally:  # even if reading stops, this batch is accounted for
            try:
                self._patiently(submit, answer)
            except InputError as error:
                following, self._size = None, size
                self._refuse(records, blame(records, error))
            else:
                del self._queue[: len(records)]
                self._applied += len(records)
                self._stored = self._stored | offsets
        return following

    def _refuse(self, records: list[Record], error: InputError) -> None:
        """Narrow the next batch to what precedes the fault, until that is the queue's head."""
        if error.index or (error.index is None and len(records) > 1):
            self._size = min(error.index or len(records) // 2, len(records) - 1) or 1
            return
        partition, offset, *_ = records[0]
        place = f"partition {partition}, offset {offset}"
        if not self._options.skip:
            raise StopError(place, f"{error.cause}; to pass it, restart with --on-bad-record skip")
        self._note({partition: offset + 1})
        del self._queue[0]
        self._skipped += 1
        self._size = _FEW_RECORDS
        if self._skipped <= _SKIPS_TOLD or self._skipped.bit_count() == 1:
            log.warning("Kafka: skipped %s (%d so far): %s", place, self._skipped, error.cause)

    def _tidy(self, fetcher: Fetcher, survey: Survey) -> None:
        """Pass offsets that hold no record, and tell the broker how far we are."""
        self._tidied = time.monotonic()
        queued = {record[0] for record in self._queue}
        self._note({p: at for p, at in fetcher.passed().items() if p not in queued})
        if self._stored and not survey.trouble:
            fetcher.commit(self._stored)

    def _note(self, offsets: dict[int, int]) -> None:
        """Store offsets without a batch, and so without a version."""
        if moved := {p: at for p, at in offsets.items() if at != self._stored.get(p)}:
            note = offsets_note(self._options.topic, moved)
            self._patiently(partial(self._writer.call, lambda ledger: ledger.note(**note)))
            self._stored = self._stored | moved

    def _patiently(self, ask: Callable[[], Future[T]], answer: Future[T] | None = None) -> T:
        """Return the writer's answer. Ask again while it has no room, which changes nothing."""
        while True:
            try:
                answer = answer or ask()
                if wait([answer], _RETRY_SECONDS).done:
                    result = answer.result()
                    self._problem = None
                    return result
            except (QueueFullError, DiskFullError) as error:
                if isinstance(error, DiskFullError) and not self._problem:
                    self._problem = f"waiting: {error}"
                    log.warning("Kafka: %s", self._problem)
                answer = None
                self._closing.wait(_RETRY_SECONDS)
            if self._closing.is_set():
                raise _ClosedError
