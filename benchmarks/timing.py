"""Shards in this process, timed as if they ran side by side."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from infoflow.actors.recovery.hosts import InProcess
from infoflow.actors.shard.shard import Relayed

T = TypeVar("T")


class Timed(InProcess):
    """Adds up the processor time of all shards, and that of each round's slowest."""

    all = slowest = 0.0

    def call(self, messages: Mapping[Any, bytes]) -> list[bytes]:
        return self._round(partial(shard.handle, message) for shard, message in messages.items())

    def relay(
        self, hosts: Sequence[Any], opening: bytes | None, mail: Sequence[Sequence[Any]]
    ) -> list[Relayed]:
        return self._round(partial(x.relay, i, opening, mail[i]) for i, x in enumerate(hosts))

    def _round(self, works: Iterable[Callable[[], T]]) -> list[T]:
        answers, spent = [], []
        for work in works:
            started = time.thread_time()
            answers.append(work())
            spent.append(time.thread_time() - started)
        self.all, self.slowest = self.all + sum(spent), self.slowest + max(spent)
        return answers
