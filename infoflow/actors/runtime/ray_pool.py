"""Shards as Ray actors."""

import ctypes
import os
import platform
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.coordinator.placement import LEAST_LOAD
from infoflow.actors.runtime.availability import require_ray
from infoflow.actors.runtime.local_ray import ray_session
from infoflow.actors.runtime.warmup import load_kernels
from infoflow.actors.shard.shard import Shard
from infoflow.stream.engines.core import CoreLostError

_ACTOR = {
    # A restarted actor would be empty, and a retried message might apply twice.
    "max_restarts": 0,
    "max_task_retries": 0,
    # Any share of a CPU keeps shards off a head that has none. A small one lets many share a core.
    "num_cpus": 0.01,
    "scheduling_strategy": "SPREAD",
    "enable_task_events": False,
}
_START_SECONDS = 20
_SECONDS_PER_SHARD = 3
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _give_large_arrays_back() -> None:
    """glibc would keep freed arrays of up to 32 MiB, which soon outweigh a shard's own state."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 2 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 8 << 20)


class _Host:
    """What runs in an actor."""

    def pid(self) -> int:
        return os.getpid()

    def prepare(self) -> None:
        _give_large_arrays_back()
        load_kernels()
        self._shard = Shard()

    def handle(self, message: bytes) -> bytes:
        return self._shard.handle(message)


class RayPool:
    """No message has a time limit, as a repair may be long. Ray says when a shard is gone."""

    def __init__(self, size: int, address: str | None = None) -> None:
        self.size = size
        self._resources = ExitStack()
        self._resources.enter_context(ray_session(address, size))
        import ray

        self._ray: Any = ray
        self._host = self._ray.remote(**_ACTOR)(_Host)
        self._actors: dict[int, Any] = {}
        self._pids = [0] * size
        self._unanswered: dict[int, Any] = {}

    def call(self, messages: Mapping[int, bytes]) -> dict[int, bytes]:
        self._unanswered = {i: self._actors[i].handle.remote(m) for i, m in messages.items()}
        answers = self._get(list(self._unanswered.values()))
        self._unanswered = {}
        return dict(zip(messages, answers, strict=True))

    def revive(self) -> list[int]:
        for shard in [shard for shard in self._actors if not self._is_sound(shard)]:
            self._ray.kill(self._actors.pop(shard))
        self._unanswered = {}
        missing = [shard for shard in range(self.size) if shard not in self._actors]
        for shard, (actor, pid) in zip(missing, self._start(len(missing)), strict=True):
            self._actors[shard], self._pids[shard] = actor, pid
        return list(self._pids)

    def resize(self, wanted: int) -> list[int]:
        return list(self._pids)

    def close(self) -> None:
        with self._resources:
            while self._actors:
                self._ray.kill(self._actors.popitem()[1])

    def _is_sound(self, shard: int) -> bool:
        """A message that failed may yet arrive, so its actor goes even if it answers again."""
        earlier = [self._unanswered[shard]] if shard in self._unanswered else []
        try:
            self._get([*earlier, self._actors[shard].pid.remote()])
        except CoreLostError:
            return False
        return True

    def _start(self, count: int) -> list[tuple[Any, int]]:
        actors = [self._host.remote() for _ in range(count)]
        try:
            patience = _START_SECONDS + _SECONDS_PER_SHARD * count
            pids = self._get([actor.pid.remote() for actor in actors], patience)
            # This has no limit, because a node may have to compile the kernels.
            self._get([actor.prepare.remote() for actor in actors])
        except CoreLostError:
            for actor in actors:
                self._ray.kill(actor)
            raise
        return list(zip(actors, pids, strict=True))

    def _get(self, answers: list[Any], patience: float | None = None) -> list[Any]:
        errors = self._ray.exceptions
        try:
            return list(self._ray.get(answers, timeout=patience))
        except errors.GetTimeoutError:
            raise CoreLostError(f"no node of Ray started a shard within {patience} s") from None
        except errors.RayTaskError as error:
            raise CoreLostError(f"a shard failed with {error.cause!r}") from None
        except errors.RayError as error:
            # The last line has the cause if the actor could not even start.
            reason = str(error).strip().splitlines()[-1].strip().partition(". ")[0].rstrip(".")
            raise CoreLostError(f"a shard was lost ({reason})") from None


def open_core(
    shards: int, address: str | None, least_load: int = LEAST_LOAD
) -> Callable[[int | None, Fraction], Coordinator]:
    """Return what makes a coordinator from a window's width and a resolution."""
    require_ray()  # before a folder is made or a kernel compiled

    def make(width: int | None, resolution: Fraction) -> Coordinator:
        load_kernels()  # before the actors, which would all compile side by side
        pool = RayPool(shards, address)
        try:
            return Coordinator(pool, width, resolution, least_load)
        except BaseException:
            pool.close()
            raise

    return make
