"""Shards in this process, under a seeded schedule, with seeded faults."""

import errno
import io
import random
import time
from functools import partial
from itertools import count

from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.hosts import InProcess
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.actors.shard.shard import Shard
from infoflow.stream.engines.core import CoreCrashedError, CoreLostError


class Host:
    def __init__(self, pid):
        self.pid, self.shard, self.handled = pid, Shard(), 0


class SimulatedHosts(InProcess):
    """A round runs its shards in any order. A fault kills one, before or after it has worked."""

    needs = "a simulated worker"

    def __init__(self, seed):
        self.rng, self._pids = random.Random(seed), count(1)
        self.running = []
        self.faults = 0  # how many are still to come
        self.lost_in_flow = 0
        self.fault_rate = self.move_rate = 0.0
        self.has_workers, self.crashes = True, False

    def start(self):
        self.running.append(Host(next(self._pids)))
        return self.running[-1]

    def pid(self, host, seconds):
        """A new shard takes a while to come."""
        if not self.has_workers:
            time.sleep(seconds)
            return None
        if not host.shard:
            raise CoreLostError("a simulated shard died")
        return host.pid if self.rng.random() < 0.7 else None

    def call(self, messages):
        return self._round(messages, Shard.handle)

    def relay(self, hosts, opening, mail):
        faults, messages = (
            self.faults,
            {host: (i, opening, mail[i]) for i, host in enumerate(hosts)},
        )
        answers = self._round(messages, lambda shard, message: shard.relay(*message))
        self.lost_in_flow += faults - self.faults
        return answers

    def _round(self, messages, work):
        answers, order = {}, self.rng.sample(list(messages), len(messages))
        if self.faults and self.running and self.rng.random() < self.fault_rate:
            self.faults -= 1
            order.insert(self.rng.randint(0, len(order)), None)
        for host in order:
            if host is None:
                victim = self.rng.choice(self.running)
                victim.shard = None
                if self.rng.random() < 0.5:
                    answers.pop(victim, None)
            elif self.crashes:
                answers[host] = CoreCrashedError("a simulated shard has a bug")
            elif host.shard:
                answers[host] = work(host.shard, messages[host])
                host.handled += 1
        return [answers.get(host, CoreLostError("a simulated shard died")) for host in messages]

    def relieve(self, hosts):
        if hosts and self.rng.random() < self.move_rate:
            return self.rng.choice(hosts), self.start()
        return None

    def stop(self, host):
        self.running.remove(host)
        host.shard = None


class _File(io.BytesIO):
    def __init__(self, pool):
        self._pool = pool

    def write(self, data):
        if self._pool.disk_is_full:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data)


class SimulatedPool(RecoveringPool):
    """Its clock stands still, unless it has a `pace`. Then it jumps, and snapshots fall due."""

    def __init__(self, size, seed=0):
        self.pace = self._time = 0.0
        self.disk_is_full = False
        super().__init__(SimulatedHosts(seed), size, clock=self._tell_time)

    def _tell_time(self):
        self._time += self.pace * self.hosts.rng.random() ** 30
        return self._time

    def scratch_file(self):
        return _File(self)

    @property
    def shards(self):
        return [seat.host.shard for seat in self._seats]

    def kill(self, shard):
        if host := self._seats[shard].host:
            host.shard = None


def simulated(size, seed=0, shard_edges=64, is_auto=False, atom_edges=10**9):
    """Return what makes a coordinator from a window's width and a resolution.

    By default it divides no atom, so that small graphs are cut into many regions instead.
    """
    sizes = {"shard_edges": shard_edges, "is_auto": is_auto, "atom_edges": atom_edges}
    return partial(Coordinator, SimulatedPool(size, seed), **sizes)
