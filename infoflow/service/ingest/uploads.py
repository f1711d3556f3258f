"""A file that came as a request's body, as one checked batch."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import msgspec

from infoflow.engine.base.errors import InputError
from infoflow.service.client.feeding import body_of_rows
from infoflow.service.ingest.decoding import Decoder
from infoflow.service.ingest.limits import Limits, Refusal
from infoflow.service.ingest.parsing import MessagePack, too_many
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.events.batching import Pending
from infoflow.stream.events.rows import Places
from infoflow.stream.events.updates import Batch
from infoflow.stream.readers.common.opening import ExpansionError, Upload
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.reader import read_rows

log = logging.getLogger("infoflow")

_EXPANSION = 4  # times the limit of a body


class Reading(NamedTuple):
    batch: Batch
    places: Places
    notices: list[str]


def read_upload(
    name: str, options: ReadOptions, settings: Settings, limits: Limits, data: bytearray
) -> Reading:
    upload = Upload(name, data, _EXPANSION * limits.body_bytes)
    pending, tally = Pending(), Tally(options.skip_bad_rows)
    stamped = settings.clock == "wall"
    with _notices() as notices:
        try:
            for run in read_rows(
                upload, settings.aging, None, options, subtract=True, stamped=stamped, tally=tally
            ):
                pending.add(run)
                if len(pending) > limits.updates:
                    raise too_many(limits.updates)
        except ExpansionError as error:
            raise Refusal(413, f"{error} ({_EXPANSION} times --max-body)") from None
    notices = list(dict.fromkeys([tally.notice(), *notices]))
    if not pending:
        return Reading(Batch.empty(), Places("row", ()), notices)
    rows = pending.take(len(pending))
    with blaming(rows.places):
        # By way of the body that `feed` would send, so that every check of an update applies.
        body = msgspec.msgpack.encode(body_of_rows(rows))
        batch = Decoder(MessagePack(), settings, limits).decode(body).batch
    return Reading(batch, rows.places, notices)


@contextmanager
def blaming(places: Places) -> Iterator[None]:
    """Name the line in place of the update."""
    try:
        yield
    except InputError as error:
        if error.index is None:
            raise
        raise places.blame(error.index, error.cause) from None


@contextmanager
def _notices() -> Iterator[list[str]]:
    """Collect what this thread logs. It is meant for the sender, not for the server's log."""
    notices, thread = list[str](), threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            notices.append(record.getMessage())
        return record.thread != thread

    log.addFilter(divert)
    try:
        yield notices
    finally:
        log.removeFilter(divert)
