"""Shards on a real local Ray. Each start takes seconds, so a test checks several things."""

import ipaddress
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import httpx
import pytest

from infoflow import Client, cluster
from infoflow.actors.coordinator.coordinator import Coordinator
from infoflow.actors.recovery.pool import RecoveringPool
from infoflow.actors.runtime.ray_pool import RayHosts
from infoflow.actors.runtime.warmup import load_kernels
from infoflow.stream.engines.check import Checker
from tests.actors.coordinator.test_simulation import batches_in
from tests.actors.division.test_division import random_atom
from tests.actors.runtime.test_cluster import wait_until
from tests.service.hosted import until
from tests.service.server import START_SECONDS, Server
from tests.stream.durable.entries import UNIT, commit, entry, opened, shown
from tests.support import shared, strengths

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the tests read /proc")

STREAMS = {"collegemsg": 604800, "sp-workplace2015": 7200}


def descendants(pid):
    found, unseen = [], [pid]
    while unseen:
        for children in Path(f"/proc/{unseen.pop()}/task").glob("*/children"):
            with suppress(OSError):
                pids = list(map(int, children.read_text().split()))
                found, unseen = found + pids, unseen + pids
    return found


def is_shard(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/cmdline").read_bytes().startswith(b"ray::_Host")
    return False


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def scratch_of(pid):
    """Return the scratch folder, from the log that one of Ray's processes writes."""
    return Path(os.readlink(f"/proc/{pid}/fd/1").partition("/ray/")[0])


def random_rows(seed, count):
    """Events within six groups of twenty nodes, and a few between them."""
    rng = random.Random(seed)
    for _ in range(count):
        u = rng.randrange(120)
        v = rng.randrange(120) if rng.random() < 0.03 else u - u % 20 + rng.randrange(20)
        if u != v:
            yield f"n{u}", f"n{v}", rng.randint(1, 5)


def test_real_streams_equal_a_cold_solve_and_the_caller_is_left_as_it_was():
    shared("data")
    load_kernels()

    def surroundings():
        return dict(os.environ), signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)

    before = surroundings()
    with closing(RecoveringPool(RayHosts(4), 4)) as pool:
        pids = pool.revive()
        assert len({os.getpid(), *pids}) == 5
        assert surroundings() == before
        for size in (4, 2, 1):
            assert pool.resize(size) == pids[:size]
            for name, window in [*STREAMS.items(), *dict.fromkeys(STREAMS, 0).items()]:
                width = window * 10**6 or None
                core, checker = (
                    Coordinator(pool, width, UNIT, shard_edges=64, atom_edges=10**6),
                    Checker(width, UNIT),
                )
                replica = core.replica()
                for batch in batches_in(name, window, 8000):
                    replica.follow(core.apply(batch))
                    assert checker.find_fault(batch, replica.graph()[1]) is None
                assert bool(core.fleet.traffic["edges_moved"]) == (size > 1)
    assert surroundings() == before
    until(lambda: not any(map(is_running, pids)))


def test_a_shard_that_is_killed_in_mid_flow_loses_nothing(tmp_path):
    class Killing(RayHosts):
        countdown = 0

        def relay(self, hosts, opening, mail):
            self.countdown -= 1
            if not self.countdown:
                os.kill(self.pid(hosts[1], 60), signal.SIGKILL)
            return super().relay(hosts, opening, mail)

    load_kernels()
    pairs, hosts = [(str(u), str(v)) for u, v in random_atom()], Killing(3)
    batches = [pairs, [("1", "2", 3), ("5", "new", 1)], [(u, v, -1) for u, v in pairs[::500]]]
    sharded = partial(Coordinator, RecoveringPool(hosts, 3), shard_edges=1000)
    with opened(tmp_path / "a") as steady, opened(tmp_path / "b", core=sharded) as ledger:
        for batch, hosts.countdown in zip(batches, (12, 0, 9), strict=True):
            [ours], [theirs] = commit(ledger, entry(batch)), commit(steady, entry(batch))
            assert ours.changes.to_dict() == theirs.changes.to_dict()
        assert ledger.core.replaced == ledger.recoveries == 2
        assert max(ledger.core.fleet.pieces) < 0.4 * len(pairs)
        assert shown(ledger) == shown(steady)


def test_a_killed_shard_a_killed_server_and_other_shards_change_nothing(tmp_path):
    batches = [list(random_rows(seed, 200)) for seed in range(30)]
    weights = Counter()
    for u, v, w in (row for batch in batches for row in batch):
        weights[frozenset((u, v))] += w

    def read(server, path):
        return httpx.get(f"{server.url}/v1/{path}", timeout=60, trust_env=False).json()

    def check(server, shards):
        assert len(read(server, "status")["shards"]) == shards
        assert read(server, "hierarchy") == expected
        assert read(server, "groups") == groups
        edges = read(server, "edges")["edges"]
        assert {frozenset((e["u"], e["v"])): int(e["weight"]) for e in edges} == weights

    with Server(tmp_path / "embedded") as server, Client(server.url) as client:
        changes = [client.apply(batch).to_dict() for batch in batches]
        expected, groups = read(server, "hierarchy"), read(server, "groups")
    assert len(groups["clusters"]) == 6
    folder = tmp_path / "sharded"
    with Server(folder, "--shards", 3, "--shard-edges", 64, "--checkpoint-every", 8) as server:
        with Client(server.url) as client:
            assert [client.apply(batch).to_dict() for batch in batches[:12]] == changes[:12]
            victim = max(read(server, "status")["shards"], key=lambda shard: shard["edges"])["pid"]
            os.kill(victim, signal.SIGSTOP)  # so that it dies in the middle of the next batch
            with ThreadPoolExecutor() as threads:
                write = threads.submit(client.apply, batches[12])
                time.sleep(0.3)
                os.kill(victim, signal.SIGKILL)
                killed = time.monotonic()
                assert write.result().to_dict() == changes[12]
            print(f"writes resumed after {time.monotonic() - killed:.1f} s")
            assert [client.apply(batch).to_dict() for batch in batches[13:]] == changes[13:]
        check(server, 3)
        pids = [shard["pid"] for shard in read(server, "status")["shards"]]
        assert victim not in pids
        assert "replaced shard" in server.log()
        assert "rebuilt" not in server.log()
        assert all(line.startswith("infoflow: ") for line in server.log().splitlines())
        scratch = scratch_of(pids[0])
        assert (scratch / "ray_bootstrap_config.yaml").exists()
        started = descendants(server.pid)
        assert set(pids) < set(started)
        server.kill()
    with Server(folder, env={"INFOFLOW_SHARDS": "2"}) as server:
        until(lambda: not (any(map(is_running, started)) or scratch.exists()))
        check(server, 2)
        started = descendants(server.pid)
        assert server.stop() == 0
        until(lambda: not any(map(is_running, started)))
        assert "stopped at version 30" in server.log()
    with Server(folder, launcher=("-X", "importtime", "-m", "infoflow")) as server:
        check(server, 1)
        assert "infoflow.service.ingest.writer" in server.log()
        assert not re.search(r"\| +ray\b", server.log())


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_a_replay_outlives_a_shard_stays_on_loopback_and_leaves_nothing(run, tmp_path):
    rows = [f"{u} {v} {w} {t}\n" for t, (u, v, w) in enumerate(random_rows(0, 2000))]
    options = ["--batch", "200", "--window", "900", "--check", "--format", "json", "--changes"]
    padding = f"#{' ' * 1000}\n" * 2000
    embedded = run("replay", "-", *options, tmp_path / "embedded", stdin=padding + "".join(rows))
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-o", tmp_path / "trace"]
    trace += ["-e", "trace=connect,sendto,sendmsg,sendmmsg", "-e", "signal=none", "-s", "0"]
    replay = [sys.executable, "-m", "infoflow", "replay", "-", "--shards", "2", *options]
    replay[5:5] = "--shard-edges", "64"
    with subprocess.Popen(
        [*trace, *replay, tmp_path / "sharded"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        # The replay reads only once its shards are up, and this is more than a pipe holds.
        process.stdin.write(padding)
        process.stdin.flush()
        victim = next(filter(is_shard, descendants(process.pid)))
        scratch = scratch_of(victim)
        os.kill(victim, signal.SIGKILL)
        out, err = process.communicate("".join(rows), timeout=300)
    # strace has ended, so every process that it followed has.
    assert (process.returncode, out) == (0, embedded.out), err
    assert "replaced shard" in err
    assert err.endswith(embedded.err)
    assert (tmp_path / "sharded").read_bytes() == (tmp_path / "embedded").read_bytes()
    assert not scratch.exists()
    pattern = r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"'
    addresses = set(re.findall(pattern, (tmp_path / "trace").read_text()))
    assert "127.0.0.1" in addresses
    assert all(ipaddress.ip_address(address).is_loopback for address in addresses), addresses


def test_shards_follow_the_size_of_the_graph(tmp_path):
    rows = sorted({(*sorted((u, v)), 1) for u, v, _ in random_rows(0, 1500)})
    options = "--shards", "auto", "--shard-edges", len(rows) * 2 // 3
    with Server(tmp_path, *options) as server, Client(server.url) as client:

        def shards():
            client.apply([])
            return httpx.get(f"{server.url}/v1/status", trust_env=False).json()["shards"]

        assert len(shards()) == 1
        client.apply(rows)
        wait_until(lambda: len(shards()) == 2, START_SECONDS)
        grown = shards()
        assert all(shard["edges"] for shard in grown)
        assert strengths(client.hierarchy()) == strengths(cluster(rows))
        client.apply([(u, v, -1) for u, v, _ in rows[100:]])
        assert shards() == [{"edges": 100, "pid": grown[0]["pid"]}]
        assert strengths(client.hierarchy()) == strengths(cluster(rows[:100]))
        until(lambda: not is_running(grown[1]["pid"]))


def test_a_bad_number_of_shards_is_refused(run):
    for options, cause in [
        (["--shards", "0"], "from 1 to 256"),
        (["--shards", "257"], "from 1 to 256"),
        (["--shards", "many"], "is not auto"),
        (["--shard-edges", "9"], "needs --shards"),
    ]:
        outcome = run("replay", "-", *options, stdin="a b\n")
        assert (outcome.code, outcome.out) == (2, "")
        assert cause in outcome.err


def test_a_replay_without_shards_never_imports_ray():
    command = [sys.executable, "-X", "importtime", "-m", "infoflow", "replay", "-"]
    done = subprocess.run(command, input="a b\n", capture_output=True, text=True, check=True)
    assert "infoflow.stream.engines.embedded" in done.stderr
    assert not re.search(r"\| +ray\b", done.stderr)


def test_a_bad_address_is_refused(run):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address, cause in [
            (f"127.0.0.1:{deaf.getsockname()[1]}", "connection refused"),
            ("127.0.0.1", "is not HOST:PORT"),
            ("127.0.0.1:99999", "is not HOST:PORT"),
            ("ray://127.0.0.1:10001", "is not HOST:PORT"),
        ]:
            outcome = run("replay", "-", "--shards", 2, "--ray-address", address, stdin="a b\n")
            assert (outcome.code, outcome.out) == (2, "")
            assert cause in outcome.err
            assert "needs --shards" in run("replay", "-", "--ray-address", address).err
