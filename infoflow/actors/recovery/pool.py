"""A pool that replaces a lost shard by itself, while the others stay as they are.

A shard is deterministic. So for each, the server's disk holds a *script*: a snapshot, and the
messages since. A new host that is played the script is the same shard, down to its item numbers,
and is then sent the message that was in flight. The same moves a shard to another node.
"""

import logging
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import count, zip_longest
from pathlib import Path
from typing import IO, Any

from infoflow.actors.protocol.messages import (
    GetSnapshot,
    Question,
    Replayed,
    Reset,
    alone,
    pack,
    unpack,
)
from infoflow.actors.protocol.pool import Conference
from infoflow.actors.recovery.hosts import Hosts
from infoflow.actors.recovery.script import Script
from infoflow.actors.recovery.starts import Starts
from infoflow.stream.engines.core import CoreCrashedError, CoreLostError
from infoflow.stream.engines.waiting import Waiting

log = logging.getLogger("infoflow")

MOST_SHARDS = 256

# A snapshot is due once a shard's messages have taken so many times as long as it would.
_WORK_PER_SNAPSHOT = 20
_WORK_SECONDS_A_LOOK = 0.25  # at the shard's size, which may have shrunk
_WORK_SECONDS_AFTER_FULL_DISK = 60.0
_FIRST_SECONDS_PER_BYTE = 1e-9  # a low guess, so that a snapshot soon measures it
_SHORT_BYTES = 512  # a longer question is kept too: that is harmless, and cheaper than looking
_LOOK_SECONDS = 2.0  # between looks for a better node
_GATHER_SECONDS = 120.0


class _Seat:
    """A shard, whichever host runs it."""

    def __init__(self, script: Script) -> None:
        self.host: Any = None
        self.pid = 0
        self.script = script
        self.work, self.due = 0.0, _WORK_SECONDS_A_LOOK

    def begin(self, script: Script) -> None:
        self.script.close()
        self.script, self.work = script, 0.0
        self.due = _WORK_SECONDS_A_LOOK if script.is_whole else _WORK_SECONDS_AFTER_FULL_DISK


class RecoveringPool:
    """Fulfils `Pool`. The clock only decides when to take snapshots and to move."""

    def __init__(
        self,
        hosts: Hosts,
        size: int,
        folder: Path | None = None,
        waiting: Waiting | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.hosts, self._folder, self._clock = hosts, folder, clock
        self.waiting = waiting or Waiting()
        self.replaced = 0
        self._seats = [self._new_seat() for _ in range(size)]
        self._extra = Starts(hosts)
        self._move: tuple[Any, Any] | None = None
        self._next_look = clock() + _LOOK_SECONDS
        self._seconds_per_byte = _FIRST_SECONDS_PER_BYTE

    def scratch_file(self) -> IO[bytes]:
        return tempfile.TemporaryFile(prefix="scratch-", dir=self._folder)

    def _new_seat(self) -> _Seat:
        return _Seat(Script(self.scratch_file))

    def pids(self) -> list[int]:
        return [seat.pid for seat in self._seats]

    # Rounds

    def call(self, messages: Mapping[int, bytes]) -> dict[int, bytes]:
        sent = {self._seats[shard]: message for shard, message in messages.items()}
        kept = [seat for seat, message in sent.items() if self._prepare(seat, message)]
        started = self._clock()
        answers, loss = self._send(sent)
        now = self._clock()
        if loss:
            answers |= self._recover({s: m for s, m in sent.items() if s not in answers}, loss)
        for seat in kept:
            seat.script.append(sent[seat])
            seat.work += 0 if loss else (now - started) / len(sent)
            if seat.work > seat.due:
                self._consider_snapshot(seat)
        if now > self._next_look:
            self._spread()
            self._next_look = self._clock() + _LOOK_SECONDS
        return {shard: answers[self._seats[shard]] for shard in messages}

    def confer(self, opening: bytes, members: int) -> Conference | None:
        seats, mailed = self._seats[:members], 0
        mail: Sequence[Sequence[Any]] = [()] * members
        for rounds in count(1):
            if any(seat.host is None for seat in seats):
                break
            hosts, relayed = [seat.host for seat in seats], []
            outcomes = self.hosts.relay(hosts, opening if rounds == 1 else None, mail)
            for seat, outcome in zip(seats, outcomes, strict=True):
                if isinstance(outcome, CoreCrashedError):
                    raise outcome
                if isinstance(outcome, CoreLostError):
                    self._vacate(seat)
                else:
                    relayed.append(outcome)
            mailed += sum(each.mailed for each in relayed)
            if len(relayed) == members and relayed[0].result:
                return Conference(relayed[0].result, rounds, mailed)
            mail = list(zip(*(each.letters for each in relayed), strict=True))
        return None

    def _prepare(self, seat: _Seat, message: bytes) -> bool:
        """Return whether a message belongs in the script."""
        if len(message) > _SHORT_BYTES:
            return True
        request, labels, _ = unpack(message)
        if isinstance(request, Reset):
            seat.begin(Script(self.scratch_file))
        return bool(len(labels)) or not isinstance(request, Question)

    def _send(self, sent: Mapping[_Seat, bytes]) -> tuple[dict[_Seat, bytes], CoreLostError | None]:
        """Return the answers that came, and why others did not. Their seats are left empty."""
        seats = [seat for seat in sent if seat.host is not None]
        loss = None if len(seats) == len(sent) else CoreLostError("a shard was lost")
        answers = {}
        outcomes = self.hosts.call({seat.host: sent[seat] for seat in seats})
        for seat, outcome in zip(seats, outcomes, strict=True):
            if isinstance(outcome, CoreLostError):
                loss = outcome
                self._vacate(seat)
            else:
                answers[seat] = outcome
        return answers, loss

    def _vacate(self, seat: _Seat) -> None:
        if seat.host is not None:
            self.hosts.stop(seat.host)
        seat.host = None

    # Recovery

    def _recover(self, sent: Mapping[_Seat, bytes], loss: CoreLostError) -> dict[_Seat, bytes]:
        if not all(seat.script.is_whole for seat in sent):
            raise loss
        log.warning("%s; replacing it", loss)
        started = time.monotonic()
        self._fill(list(sent))
        self._play(list(sent))
        answers = self._send_or_raise(sent)
        self.replaced += len(sent)
        for seat in sent:
            log.info(
                "replaced shard %d in %.1f s", self._seats.index(seat), time.monotonic() - started
            )
        return answers

    def _play(self, seats: list[_Seat]) -> None:
        for row in zip_longest(*(seat.script for seat in seats)):
            self._send_or_raise({s: m for s, m in zip(seats, row, strict=True) if m is not None})
        self._send_or_raise(dict.fromkeys(seats, pack(alone(Replayed()))))

    def _send_or_raise(self, sent: Mapping[_Seat, bytes]) -> dict[_Seat, bytes]:
        answers, loss = self._send(sent)
        if loss:
            raise loss
        return answers

    def _fill(self, seats: list[_Seat]) -> None:
        """Wait until each has a host."""
        empty = [seat for seat in seats if seat.host is None]
        if not empty:
            return
        # Hosts that were asked for earlier would get the next free worker, so they are used.
        starts = self._extra

        def attempt() -> str | None:
            for host, pid in starts.take(len(empty), patient=True):
                seat = empty.pop(0)
                seat.host, seat.pid = host, pid
            return starts.describe(len(empty)) if empty else None

        self.waiting.until(attempt)

    def revive(self) -> list[int]:
        self._fill(self._seats)
        return self.pids()

    # Snapshots

    def _consider_snapshot(self, seat: _Seat) -> None:
        started = self._clock()
        try:
            outline = self._send_or_raise({seat: pack(alone(GetSnapshot(0)))})[seat]
            size = sum(unpack(outline).request.sizes)
            seat.due = seat.work + _WORK_SECONDS_A_LOOK
            if seat.work > _WORK_PER_SNAPSHOT * size * self._seconds_per_byte:
                self._snapshot(seat)
                self._seconds_per_byte = (self._clock() - started) / size
        except CoreLostError:
            pass  # its next message finds the seat empty, and the old script stands

    def _snapshot(self, seat: _Seat) -> None:
        script, end = Script(self.scratch_file), pack(None)
        try:
            for part in count():
                answer = self._send_or_raise({seat: pack(alone(GetSnapshot(part)))})[seat]
                if answer == end or not script.is_whole:
                    break
                script.append(answer)
        except BaseException:
            script.close()
            raise
        # Without room for both, the old one goes too: it would grow at the expense of the log.
        seat.begin(script)

    # Moving

    def _spread(self) -> None:
        """Move one shard at a time. It goes on working while its new host starts."""
        if self._move is None:
            self._move = self.hosts.relieve([s.host for s in self._seats if s.host is not None])
            return
        old, new = self._move
        seat, copy = next((s for s in self._seats if s.host is old), None), self._new_seat()
        copy.host = new
        try:
            if seat and seat.script.is_whole:
                if (pid := self.hosts.pid(new, 0)) is None:
                    return
                copy.script = seat.script
                self._play([copy])
                seat.host, seat.pid, copy.host = new, pid, old
                log.info("moved shard %d to a less crowded node", self._seats.index(seat))
        except CoreLostError:
            pass  # it stays where it is
        self._move = None
        self._vacate(copy)

    # Size

    def resize(self, wanted: int) -> list[int]:
        self._resize(wanted, patient=False)
        return self.pids()

    def _resize(self, wanted: int, patient: bool) -> int:
        """Return how many are missing."""
        wanted = min(wanted, MOST_SHARDS)
        while len(self._seats) > wanted:
            self._release(self._seats.pop())
            log.info("gave a shard back; there are %d", wanted)
        for host, pid in self._extra.take(wanted - len(self._seats), patient):
            self._seats.append(seat := self._new_seat())
            seat.host, seat.pid = host, pid
            log.info("added a shard; there are %d", len(self._seats))
        return wanted - len(self._seats)

    def gather(self, wanted: int) -> None:
        arrivals = {len(self._seats): self._clock()}

        def attempt() -> str | None:
            missing = self._resize(wanted, patient=True)
            since = arrivals.setdefault(len(self._seats), self._clock())
            is_over = not missing or self._clock() - since > _GATHER_SECONDS
            return None if is_over else self._extra.describe(missing)

        self.waiting.until(attempt)

    def _release(self, seat: _Seat) -> None:
        self._vacate(seat)
        seat.script.close()

    def close(self) -> None:
        try:
            self._extra.take(0, patient=False)
            if self._move:
                self.hosts.stop(self._move[1])
            while self._seats:
                self._release(self._seats.pop())
        finally:
            self.hosts.close()
