"""The commands of deploy/compose.yaml, with network namespaces in place of containers."""

import os
import random
import re
import secrets
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest
import yaml

import infoflow
from infoflow.actors.runtime.local_ray import node_environment
from infoflow.engine.base.jit.cache import cache_home
from tests.actors.runtime.namespaces import network
from tests.service.server import START_SECONDS
from tests.support import strengths

DEPLOY = Path(__file__).parents[3] / "deploy"
URL = "http://127.0.0.1:8642"
TOKEN = secrets.token_hex(16)
BATCHES, BATCH = 60, 50

# Stands first on PATH. Ray would look for its host's address by way of a public one.
RAY = """#!{python}
import sys
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda _=None: "{address}"
sys.argv += ["--node-ip-address={address}", "--temp-dir={home}"]
sys.exit(main())
"""


def environment(host, home, tokens):
    """Return a quiet Ray's variables and the image's, with the Compose file's programs on PATH."""
    (home / "bin").mkdir(parents=True)
    (home / "bin/ray").write_text(
        RAY.format(python=sys.executable, address=host.address, home=home)
    )
    (home / "bin/ray").chmod(0o755)
    return {
        **node_environment(home),
        **dict(re.findall(r"(RAY_\w+)=(\w+)", (DEPLOY / "Dockerfile").read_text())),
        **tokens,
        "PATH": f"{home}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}",
        "INFOFLOW_CACHE_DIR": str(cache_home()),
        "INFOFLOW_SHARD_EDGES": "64",
    }


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.05)
    return found


@pytest.fixture
def cluster():
    """Yield the head, the workers, and an executor on the head, once the server is ready.

    The server waits for the first worker, which gets both shards. The second joins later.
    """
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    tokens = {"INFOFLOW_TOKEN": TOKEN, "RAY_AUTH_TOKEN": secrets.token_hex(16)}
    with ExitStack() as stack:
        # Not tmp_path: the names of Ray's sockets would be too long.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="if", dir="/tmp")))
        head, *workers = stack.enter_context(network(folder, services))
        processes = []

        def start(host):
            service = services[host.name]
            command = [word.replace("/data", f"{folder}/data") for word in service["command"]]
            given = {name: tokens[name] for name in service["environment"]}
            processes.append(host.start(command, environment(host, folder / host.name, given)))
            stack.callback(lambda log: print(f"--- {log.name}\n{log.read_text()}"), host.log)

        on_head = head.threads(2)
        stack.callback(on_head.shutdown, wait=False, cancel_futures=True)

        def is_answered(status):
            assert [process.poll() for process in processes] == [None] * len(processes)
            with suppress(httpx.TransportError):
                probe = on_head.submit(httpx.get, f"{URL}/readyz", trust_env=False)
                return probe.result().status_code == status

        start(head)
        wait_until(lambda: is_answered(503), START_SECONDS)
        assert "waiting for 2 shards to start" in head.log.read_text()
        start(workers[0])
        wait_until(lambda: is_answered(200), START_SECONDS)
        start(workers[1])
        yield head, workers, on_head


def get(path):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return httpx.get(URL + path, headers=headers, trust_env=False).raise_for_status().json()


def stream():
    """Return rows among ten groups of unlike strength, with some across them."""
    rng = random.Random(5)
    rows = []
    for _ in range(BATCHES * BATCH):
        group = rng.randrange(10)
        other = group if rng.random() < 0.9 else rng.randrange(10)
        u, v = rng.sample(range(30), 2)
        rows.append((f"{group}.{u}", f"{other}.{v}", rng.randint(1, 2 + group)))
    return rows


def test_a_cut_link_in_mid_ingest_loses_nothing_and_doubles_nothing(cluster):
    head, workers, on_head = cluster
    rows = stream()
    batches = [rows[i : i + BATCH] for i in range(0, len(rows), BATCH)]

    def status():
        return on_head.submit(get, "/v1/status").result()

    def feed(some):
        with infoflow.Client(URL, token=TOKEN) as client:
            return [client.apply(batch).version for batch in some]

    def download():
        with infoflow.Client(URL, token=TOKEN) as client:
            return client.hierarchy(), get("/v1/edges")["edges"]

    versions = on_head.submit(feed, batches[:20]).result(START_SECONDS)
    wait_until(lambda: workers[1].pids() & {s["pid"] for s in status()["shards"]}, START_SECONDS)
    before = status()["shards"]
    assert all(shard["edges"] for shard in before)
    survivor, lost = workers
    for worker in workers:
        assert len(worker.pids() & {shard["pid"] for shard in before}) == 1

    feeding = on_head.submit(feed, batches[20:])
    wait_until(lambda: status()["version"] > 20, 60)
    lost.cut()
    # Queries go on while the writer waits for the lost shard.
    assert status()["version"] < BATCHES
    versions += feeding.result(90)

    after = status()
    assert versions == list(range(1, BATCHES + 1))
    assert after["version"] == BATCHES
    assert "replaced shard" in head.log.read_text()
    assert {shard["pid"] for shard in after["shards"]} <= survivor.pids()
    assert [shard["edges"] > 0 for shard in after["shards"]] == [True, True]

    hierarchy, edges = on_head.submit(download).result(60)
    weights = Counter()
    for u, v, w in rows:
        weights[frozenset((u, v))] += w
    assert {frozenset((e["u"], e["v"])): int(e["weight"]) for e in edges} == weights
    assert strengths(hierarchy) == strengths(infoflow.cluster(rows))

    waits = head.log.read_text().count("waiting for")
    survivor.halt()
    wait_until(lambda: head.log.read_text().count("waiting for") > waits, 90)
    assert status()["version"] == BATCHES
    head.terminate()
    assert "stopped at version" in head.log.read_text()
