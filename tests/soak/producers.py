"""Those who write throughout a soak, and the weights that their acknowledged batches add up to."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from itertools import count

import httpx

import infoflow
from tests.service.ingest.test_crash import batch
from tests.soak.machines import TOKEN

NAMED = "p", "q"
PATIENCE_SECONDS = 300
_PAUSE_SECONDS = 0.04


def updates(name, sequence):
    """The first weight has a digit in base 4 for each of eight batches: how often it counted."""
    edge, digit = divmod(sequence, 8)
    mark = {"u": f"{name}/{edge}", "v": f"{name}/{edge}'", "w": str(4**digit)}
    return [mark, *batch(name, sequence, None)[1:]]


def session():
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return httpx.Client(headers=headers, timeout=PATIENCE_SECONDS, trust_env=False, verify=False)


class Producers:
    """Two named ones on plain HTTP, a `Client`, and one for each partition of the topic."""

    def __init__(self, urls, broker):
        self.acknowledged, self.version, self.refused_for_room = Counter(), 0, 0
        self._urls, self._over, self._stack = urls, threading.Event(), ExitStack()
        self._client = infoflow.Client(urls, token=TOKEN, wait=PATIENCE_SECONDS)
        sends = {name: partial(self._post, self._stack.enter_context(session())) for name in NAMED}
        sends["client"] = self._send
        self._turns = {name: threading.Lock() for name in sends}
        self.partitions = [f"kafka{number}" for number in range(broker.partitions)]
        sends |= dict.fromkeys(self.partitions, partial(self._publish, broker))
        self._pool, self._is_abandoned = ThreadPoolExecutor(len(sends)), False
        self._running = [self._pool.submit(self._run, *each) for each in sends.items()]

    def close(self):
        self._is_abandoned = True
        self._over.set()
        self._client.close()
        self._pool.shutdown()
        self._stack.close()

    def finish(self):
        """Let each end with an acknowledged batch, so that none is in doubt."""
        self._over.set()

    def have_finished(self):
        """Raise what any has failed with."""
        return all([each.done() and not each.result() for each in self._running])  # noqa: C419

    @contextmanager
    def held(self):
        """No request is under way meanwhile. The topic goes on."""
        with ExitStack() as stack:
            for turn in self._turns.values():
                assert turn.acquire(timeout=PATIENCE_SECONDS)
                stack.callback(turn.release)
            yield

    def weights(self):
        weights = Counter()
        for name, last in self.acknowledged.items():
            for sequence in range(1, last + 1):
                for update in updates(name, sequence):
                    weights[frozenset((update["u"], update["v"]))] += Fraction(update["w"])
        return dict(+weights)

    def _run(self, name, send):
        pause = _PAUSE_SECONDS * (1 if name in NAMED else 5)
        for sequence in count(1):
            with self._turns.get(name) or ExitStack():
                version = send(name, sequence)
                self.version = max(self.version, version)
                self.acknowledged[name] = sequence
            if self._over.wait(pause):
                return

    def _post(self, http, name, sequence):
        """After a lost batch, the next one would get 409."""
        body = {"producer": name, "sequence": sequence, "updates": updates(name, sequence)}
        if sequence % 7 == 0:  # this is logged, refused and struck
            overdrawn = [*body["updates"], {"u": name, "v": "nobody", "w": -1}]
            answer = self._insist(http, body | {"updates": overdrawn})
            assert answer.status_code == 400, answer.text
        answer = self._insist(http, body)
        assert answer.status_code == 200, answer.text
        return answer.json()["version"]

    def _insist(self, http, body):
        """It tells of no epoch, so an old primary is not fenced by it."""
        while not self._is_abandoned:
            url = self._urls[0]
            try:
                answer = http.post(f"{url}/v1/updates", json=body, timeout=httpx.Timeout(2))
                if answer.status_code not in (421, 503, 507):
                    return answer
                self.refused_for_room += answer.status_code == 507
            except httpx.TransportError:
                pass
            self._urls = sorted(self._urls, key=url.__eq__)
            time.sleep(_PAUSE_SECONDS)
        raise AssertionError("the soak has ended")

    def _send(self, name, sequence):
        rows = [(each["u"], each["v"], Fraction(each["w"])) for each in updates(name, sequence)]
        while True:
            try:
                return self._client.send(rows)
            except OSError as error:
                if "the disk is full" not in str(error):
                    raise
                time.sleep(_PAUSE_SECONDS)

    def _publish(self, broker, name, sequence):
        broker.send([updates(name, sequence)], self.partitions.index(name))
        return 0
