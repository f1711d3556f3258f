"""Ingest with a standby on the same machine, in both modes, against none."""

import json
import time
from collections.abc import Sequence
from contextlib import ExitStack

from benchmarks.common import Event, Settings, table
from benchmarks.service import encode, ingest_seconds
from benchmarks.serving import MSGPACK, Server, answer, connect, serving

STREAM = "email-eu-temporal"
_SIZE, _WARMING = 1000, 5  # events in a request; requests that are not timed
_MODES: dict[str, tuple[str, ...] | None] = {
    "none": None,
    "asynchronous": (),
    "`--wait-for-standby`": ("--wait-for-standby",),
}


def _await_version(server: Server, version: int) -> None:
    with connect(server) as connection:
        while True:
            connection.request("GET", "/healthz")
            if json.loads(answer(connection))["version"] >= version:
                return
            time.sleep(0.005)


def _row(mode: str, events: Sequence[Event]) -> Sequence[str]:
    options, [bodies] = _MODES[mode], encode(events, MSGPACK, _SIZE)
    with ExitStack() as stack:
        last = primary = stack.enter_context(serving(None, *options or ()))
        if options is not None:
            last = stack.enter_context(serving(None, "--follow", primary.url))
        ingest_seconds(primary, [bodies[:_WARMING]], MSGPACK)
        _await_version(last, _WARMING)
        spent = ingest_seconds(primary, [bodies[_WARMING:]], MSGPACK)
        ended = time.perf_counter()
        _await_version(last, len(bodies))
        behind = "" if options is None else f"{1000 * (time.perf_counter() - ended):.0f} ms"
    return mode, f"{(len(events) - _WARMING * _SIZE) / spent:,.0f}", behind


def run(settings: Settings) -> None:
    events = settings.events(STREAM)
    header = "standby | events a second | until the standby shows the last"
    table(f"Ingest of {STREAM}", header, (_row(mode, events) for mode in _MODES))
