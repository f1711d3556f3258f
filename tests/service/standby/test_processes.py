"""A pair of real servers, through kills, a failover and a rejoin."""

import random
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

import infoflow
from tests.service.hosted import until
from tests.service.server import Server, ServerError

TOKEN = {"INFOFLOW_TOKEN": "secret"}


def read(server, path):
    headers = {"Authorization": "Bearer secret"}
    return httpx.get(server.url + path, headers=headers, trust_env=False).json()


def command(*args):
    done = subprocess.run(
        [sys.executable, "-m", "infoflow", *args], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_no_acknowledged_batch_is_lost_or_doubled(tmp_path, monkeypatch):
    monkeypatch.setenv("INFOFLOW_TOKEN", "secret")
    waits = "--wait-for-standby", "--checkpoint-every", "7"
    sent, is_over = [], False

    def produce(seed):
        rng = random.Random(seed)
        with infoflow.Client([a.url, b.url], wait=300) as client:
            while not is_over:
                pairs = [tuple(sorted(rng.sample("abcdefghij", 2))) for _ in range(3)]
                client.send(pairs)
                sent.extend(pairs)

    def progress():
        goal = len(sent) + 60
        until(lambda: len(sent) > goal or any(each.done() for each in producers))

    with (
        Server(tmp_path / "a", *waits, env=TOKEN) as a,
        Server(tmp_path / "b", "--follow", a.url, *waits, env=TOKEN) as b,
        ThreadPoolExecutor() as pool,
    ):
        assert httpx.get(f"{a.url}/v1/replication/checkpoint", trust_env=False).status_code == 401
        producers = [pool.submit(produce, seed) for seed in range(3)]
        try:
            progress()
            b.restart()
            progress()
            a.kill()
            assert "is now the primary of epoch 2" in command("promote", "--url", b.url)
            with Server(tmp_path / "a", "--follow", b.url, env=TOKEN) as rejoined:
                progress()
                is_over = True
                for each in producers:
                    each.result()
                tree = read(b, "/v1/hierarchy")
                until(lambda: read(rejoined, "/v1/hierarchy") == tree)
        finally:
            is_over = True
        edges = read(b, "/v1/edges")["edges"]
        assert {tuple(sorted([e["u"], e["v"]])): int(e["weight"]) for e in edges} == Counter(sent)
        assert command("query", "--url", a.url, "--url", b.url, "--node", "a")
        assert b.stop() == 0
        with pytest.raises(ServerError, match="start it without --follow"):
            b.restart()
