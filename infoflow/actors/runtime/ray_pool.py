"""Shards as Ray actors."""

import ctypes
import os
import platform
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.actors.runtime.availability import require_ray
from infoflow.actors.runtime.local_ray import ray_session
from infoflow.actors.runtime.warmup import load_kernels
from infoflow.actors.shard.shard import Relayed, Shard
from infoflow.stream.engines.core import CoreCrashedError, CoreLostError
from infoflow.stream.engines.waiting import Waiting

_ACTOR = {
    # A restarted actor would be empty, and a retried message might apply twice.
    "max_restarts": 0,
    "max_task_retries": 0,
    "enable_task_events": False,
}
# Any share of a CPU keeps shards off a head that has none. A small one lets many share a core.
_SHARING = {"num_cpus": 0.001, "scheduling_strategy": "SPREAD"}
# An actor that finds no free CPU is what makes Ray's autoscaler add a node.
_RESERVING = {"num_cpus": 1}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _give_large_arrays_back() -> None:
    """glibc would keep freed arrays of up to 32 MiB, which soon outweigh the state itself."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 2 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 8 << 20)


class _Host:
    """What runs in an actor."""

    def prepare(self) -> tuple[int, str]:
        """Return the process and the node."""
        import ray

        _give_large_arrays_back()
        load_kernels()
        self._shard = Shard()
        return os.getpid(), ray.get_runtime_context().get_node_id()

    def handle(self, message: bytes) -> bytes:
        return self._shard.handle(message)

    def relay(self, rank: int, members: int, opening: bytes | None, *mail: bytes) -> list[Any]:
        """Each letter is an object of its own, which Ray takes to the shard that asks for it."""
        result, mailed, letters = self._shard.relay(rank, opening, mail)
        is_same = all(letter is letters[0] for letter in letters)
        sent = [*letters[:1], *[b""] * members][:members] if is_same else letters
        return [(result, mailed, is_same), *sent]


@dataclass(eq=False)
class _Actor:
    handle: Any
    prepared: Any
    node: str = ""


class RayHosts:
    """Nothing has a time limit, as a repair or a compilation may be long. Ray says what is gone."""

    def __init__(self, size: int, address: str | None = None, reserve: bool = False) -> None:
        """With `reserve`, each shard on a cluster has a CPU to itself."""
        reserve = reserve and address is not None
        self._may_crowd = address is not None and not reserve
        self.needs = f"a Ray worker with a {'free ' if reserve else ''}CPU"
        if address is None:
            self.needs = "a new process on this machine"
        self._resources = ExitStack()
        self._resources.enter_context(ray_session(address, size))
        import ray

        self._ray: Any = ray
        self._host = self._ray.remote(**_ACTOR, **(_RESERVING if reserve else _SHARING))(_Host)

    def start(self, **options: Any) -> _Actor:
        handle = self._host.options(**options).remote()
        return _Actor(handle, handle.prepare.remote())

    def pid(self, host: _Actor, seconds: float) -> int | None:
        if not self._ray.wait([host.prepared], timeout=seconds)[0]:
            return None
        if isinstance(outcome := self._get(host.prepared), CoreLostError):
            raise outcome
        pid, host.node = outcome
        return int(pid)

    def call(self, messages: Mapping[_Actor, bytes]) -> list[bytes | CoreLostError]:
        answers = [host.handle.handle.remote(message) for host, message in messages.items()]
        try:
            return list(self._ray.get(answers))
        except self._ray.exceptions.RayError:
            return list(map(self._get, answers))

    def relay(
        self, hosts: Sequence[_Actor], opening: bytes | None, mail: Sequence[Sequence[Any]]
    ) -> list[Relayed | CoreLostError]:
        calls = (host.handle.relay.options(num_returns=len(hosts) + 1) for host in hosts)
        made = [call.remote(i, len(hosts), opening, *mail[i]) for i, call in enumerate(calls)]
        return [self._relayed(answer, letters) for answer, *letters in made]

    def _relayed(self, answer: Any, letters: list[Any]) -> Relayed | CoreLostError:
        if isinstance(outcome := self._get(answer), CoreLostError):
            return outcome
        result, mailed, is_same = outcome
        return Relayed(result, mailed, letters[:1] * len(letters) if is_same else letters)

    def relieve(self, hosts: Sequence[_Actor]) -> tuple[_Actor, _Actor] | None:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        counts = Counter(host.node for host in hosts)
        if not self._may_crowd or max(counts.values(), default=0) < 2:
            return None
        try:
            nodes = self._ray.nodes()
        except self._ray.exceptions.RayError:
            return None
        workers = [n["NodeID"] for n in nodes if n["Alive"] and n["Resources"].get("CPU")]
        crowded = max(hosts, key=lambda host: counts[host.node])
        emptiest = min(workers, key=counts.__getitem__, default=crowded.node)
        if counts[emptiest] + 1 >= counts[crowded.node]:
            return None
        there = NodeAffinitySchedulingStrategy(emptiest, soft=False)
        return crowded, self.start(scheduling_strategy=there)

    def stop(self, host: _Actor) -> None:
        self._ray.kill(host.handle)

    def close(self) -> None:
        self._resources.close()

    def _get(self, answer: Any) -> Any:
        errors = self._ray.exceptions
        try:
            return self._ray.get(answer)
        except errors.RayTaskError as error:
            return CoreCrashedError(f"a shard failed with {error.cause!r}")
        except errors.RayError as error:
            # The last line has the cause if the actor could not even start.
            reason = str(error).strip().splitlines()[-1].strip().partition(". ")[0].rstrip(".")
            return CoreLostError(f"a shard was lost ({reason})")


def open_core(
    shards: int,
    address: str | None,
    shard_edges: int,
    is_auto: bool = False,
    *,
    folder: Path | None = None,
    waiting: Waiting | None = None,
) -> Callable[[int | None, Fraction, int | None], Coordinator]:
    """Return what makes a coordinator from a window's width, a resolution and a half-life.

    One shard is used for each `shard_edges`, of a fixed number or, if `is_auto`, of as many as
    that takes. Temporary files go in the folder.
    """
    require_ray()  # before a folder is made or a kernel compiled

    def make(width: int | None, resolution: Fraction, half_life: int | None = None) -> Coordinator:
        load_kernels()  # before the actors, which would all compile side by side
        _give_large_arrays_back()
        hosts = RayHosts(shards, address, reserve=is_auto)
        pool = RecoveringPool(hosts, shards, folder, waiting)
        try:
            return Coordinator(
                pool, width, resolution, half_life, shard_edges=shard_edges, is_auto=is_auto
            )
        except BaseException:
            pool.close()
            raise

    return make
