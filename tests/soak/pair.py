"""A primary and its standby under load, and the faults that strike them.

A fault returns only once it has been seen to strike. What lasts is mended at the round's end.
"""

import os
import shutil
import signal
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import httpx

from tests.actors.runtime.test_ray import descendants
from tests.service.broker import Broker
from tests.soak.machines import Machine, Relay
from tests.soak.producers import NAMED, PATIENCE_SECONDS, Producers, session

_CHECKPOINT_EVERY = 40
_QUICK_RECONNECTS = "reconnect.backoff.max.ms=200\nfetch.wait.max.ms=100\n"


class Pair:
    def __init__(self, folder, hosts, options, rng, stack):
        self.rng, self.waits = rng, "--wait-for-standby" in options
        self.epoch, self._lasting = 1, ExitStack()

        def kept(thing):
            return stack.enter_context(closing(thing))

        self.broker, self.http = stack.enter_context(Broker()), kept(session())
        (folder / "kafka.properties").write_text(_QUICK_RECONNECTS)
        self._options = *options, *self.broker.options, "--track", "--history", "all"
        self._options += "--kafka-config", folder / "kafka.properties"
        self._options += "--checkpoint-every", _CHECKPOINT_EVERY
        last = stack.enter_context(ExitStack())  # producers end once no server holds them
        self.machines = [kept(Machine(folder / n, h)) for n, h in zip("ab", hosts, strict=True)]
        self.primary, self.standby = self.machines
        port = int(self.broker.address.rpartition(":")[2])
        self._relays = {m: kept(Relay(m.host, port)) for m in self.machines if m.host}
        stack.callback(self.broker.up)
        for machine in self.machines:
            self._start(machine)
        self.producers = Producers([machine.url for machine in self.machines], self.broker)
        last.callback(self.producers.close)

    def _start(self, machine, trap=None):
        follow = ("--follow", self.primary.url) if machine is self.standby else ()
        machine.start(*self._options, *follow, trap=trap)

    def until(self, condition, what, dying=None):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            with suppress(httpx.TransportError, httpx.HTTPStatusError):
                if found := condition():
                    return found
            self.producers.have_finished()
            for machine in self.machines:
                assert machine is dying or not machine.has_ended(), f"{machine.url} has ended"
            assert time.monotonic() < deadline, f"waited in vain for {what}"
            time.sleep(0.03)

    def read(self, machine, path="/v1/status", **params):
        return self.http.get(machine.url + path, params=params).raise_for_status().json()

    def status(self, machine):
        return self.until(lambda: self.read(machine), f"{machine.url} to answer")

    def mend(self):
        self._lasting.close()

    def goes_on(self, names=NAMED):
        """Wait until each has been acknowledged a batch that it has yet to send."""
        counts = self.producers.acknowledged
        goals = {name: counts[name] + 2 for name in names}
        self.until(lambda: all(counts[n] >= goals[n] for n in names), f"batches of {names}")
        self._copied()

    def all_go_on(self):
        self.goes_on([*NAMED, "client"])
        self.has_read_the_topic()

    def has_read_the_topic(self):
        sent = [self.producers.acknowledged[name] for name in self.producers.partitions]

        def has_read():
            kafka = self.read(self.primary)["kafka"]
            assert "stopped at" not in (kafka["problem"] or ""), kafka
            return all(kafka["offsets"].get(str(p), -1) >= end for p, end in enumerate(sent))

        self.until(has_read, "the topic to be read")

    def _copied(self):
        version = self.producers.version
        self.until(lambda: self.read(self.standby)["version"] >= version, "the standby")

    def restart_broker(self):
        connections = self._relays[self.primary].connections
        before = self.until(connections.copy, "the primary to reach the broker")
        self._lasting.enter_context(self.broker.away())
        self.until(lambda: not before & connections, "the broker to hang up")

    def _fill(self, machine):
        self._lasting.enter_context(machine.full(self.rng.choice([0, 10, 5000, 50_000])))

    def fill_primary(self):
        before = self.producers.refused_for_room
        self._fill(self.primary)
        self.until(lambda: self.producers.refused_for_room > before, "a 507")

    def fill_standby(self):
        lines, seen = self.standby.lines, len(self.standby.lines)
        self._fill(self.standby)
        signs = "the disk is full", "File too large; queries"
        self.until(lambda: any(s in line for line in lines[seen:] for s in signs), "a complaint")

    def _cut(self, machine):
        def lost():
            return sum(each.retransmissions() for each in self.machines)

        self._lasting.enter_context(machine.cut())
        before = lost()
        self.until(lambda: lost() > before, "a packet to be lost")

    def cut_primary(self):
        self._cut(self.primary)

    def cut_standby(self):
        self._cut(self.standby)

    def _kill_shard(self, machine):
        def pids():
            return [shard["pid"] for shard in self.read(machine)["shards"]]

        victim = self.rng.choice(pids())
        assert victim in descendants(machine.pid)
        os.kill(victim, signal.SIGKILL)
        # After all else is mended, since a server without room may have no work for its shards.
        lasting, self._lasting = self._lasting, ExitStack()
        self._lasting.callback(self.until, lambda: victim not in pids(), "a new shard")
        self._lasting.push(lasting)

    def kill_primary_shard(self):
        self._kill_shard(self.primary)

    def kill_standby_shard(self):
        self._kill_shard(self.standby)

    def _restart(self, machine):
        time.sleep(self.rng.uniform(0, 0.05))
        machine.kill()
        self._start(machine)

    def kill_primary(self):
        self._restart(self.primary)

    def kill_standby(self):
        self._restart(self.standby)

    def kill_in_install(self):
        """The standby needs a checkpoint, since it has lost its folder, or been left behind."""
        self.mend()
        self.standby.kill()
        if self.waits:
            shutil.rmtree(self.standby.folder)
        else:
            self._restart(self.primary)  # which so forgets to keep its log
            goal = self.status(self.primary)["version"] + 2 * _CHECKPOINT_EVERY
            self.until(lambda: self.producers.version > goal, "a checkpoint")
        self._start(self.standby, trap=self.rng.choice([1, 2, 4, 1000]))
        self.until(self.standby.has_ended, "the install", dying=self.standby)
        assert self.standby.wait() == -signal.SIGKILL
        self._start(self.standby)

    @contextmanager
    def _failing_over(self):
        """Without --wait-for-standby, only what has been shipped is promised to last."""
        with ExitStack() as stack:
            if not self.waits:
                self.mend()
                stack.enter_context(self.producers.held())
                self._copied()
            yield
        self._start(self.standby)
        self.all_go_on()

    def _promote(self, **params):
        self.status(self.standby)
        answer = self.http.post(f"{self.standby.url}/v1/promote", params=params)
        self.epoch += 1
        assert answer.status_code == 200, answer.text
        assert (answer.json()["promoted"], answer.json()["epoch"]) == (True, self.epoch)
        self.primary, self.standby = self.standby, self.primary

    def _fenced(self):
        self.until(lambda: self.read(self.standby)["role"] == "fenced", "the fence")

    def fail_over(self):
        with self._failing_over():
            self.primary.kill()
            self.mend()
            self._promote()

    def fail_over_a_cut(self):
        """The old primary lives on, and still reads the topic."""
        with self._failing_over():
            self.mend()
            self.status(self.standby)
            self.cut_primary()
            self._promote()
            self.mend()
            self._fenced()
            self.standby.kill()

    def force_back(self):
        """The promoted server dies before it has acknowledged anything."""
        with self._failing_over():
            self.mend()
            self._promote()
            self._fenced()
            self.primary.kill()
            assert self.http.post(f"{self.standby.url}/v1/promote").is_client_error
            self._promote(force=True)
