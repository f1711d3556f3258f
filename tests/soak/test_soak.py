"""Faults under several producers: no acknowledged batch is lost or doubled, on either server."""

import os
import random
import sys
import time
from collections import Counter
from contextlib import ExitStack
from fractions import Fraction

import pytest

if sys.platform != "linux":
    pytest.skip("the soak needs prlimit and /proc", allow_module_level=True)

import infoflow
from tests.actors.runtime.namespaces import network
from tests.service.ingest.test_crash import without_ids
from tests.soak.pair import Pair

WAITS = ("--wait-for-standby",)
SHARDS = (*WAITS, "--shards", 2, "--shard-edges", 64)

# A round takes at most one fault of each row, in this order and with these chances. They overlap.
LINKED = [
    {"restart_broker": 0.5},
    {"fill_primary": 0.45, "fill_standby": 0.45},
    {"cut_primary": 0.2, "cut_standby": 0.25},
    {"kill_standby": 0.15},
    {
        "kill_primary": 0.12,
        "kill_in_install": 0.03,
        "fail_over": 0.05,
        "fail_over_a_cut": 0.02,
        "force_back": 0.02,
    },
]
SHARDED = [
    {"fill_primary": 0.4, "fill_standby": 0.4},
    {"kill_primary_shard": 0.3},
    {"kill_standby_shard": 0.3},
    {"fail_over": 0},  # each start of Ray takes long
]
PARTS = {
    "waiting-1": (LINKED, WAITS, 350),
    "waiting-2": (LINKED, WAITS, 350),
    "not-waiting": (LINKED, (), 270),
    "shards": (SHARDED, SHARDS, 30),
}


def plan(rng, rows, faults):
    """Return rounds that have each kind alone once, and so many faults in all."""
    rounds = [[kind] for row in rows for kind in row]
    while left := faults - sum(map(len, rounds)):
        drawn = [rng.choices([*row, None], [*row.values(), 1 - sum(row.values())]) for row in rows]
        if kinds := [kind for [kind] in drawn if kind][:left]:
            rounds.append(kinds)
    rng.shuffle(rounds)
    return rounds


def weights_of(pair, machine):
    pages = [pair.read(machine, "/v1/edges")]
    while pages[-1]["next"]:
        pages.append(pair.read(machine, "/v1/edges", cursor=pages[-1]["next"]))
    return {frozenset((e["u"], e["v"])): Fraction(e["weight"]) for p in pages for e in p["edges"]}


def events_of(pair, machine, version):
    events = []
    with pair.http.stream("GET", f"{machine.url}/v1/events?since=0") as stream:
        place = None
        for line in stream.raise_for_status().iter_lines():
            if line.startswith("id:"):
                place = line[3:].strip()
            elif line.startswith("data:"):
                events.append(line)
            elif not line and place == str(version):
                return events
    raise AssertionError("the events broke off")


def check_the_end(pair):
    pair.producers.finish()
    pair.until(pair.producers.have_finished, "the last batches")
    pair.has_read_the_topic()
    version = pair.status(pair.primary)["version"]
    pair.until(lambda: pair.read(pair.standby)["version"] == version, "the standby")
    weights = pair.producers.weights()
    cold = infoflow.cluster([(*ends, weight) for ends, weight in weights.items()])
    assert len(cold) > 3
    for machine in pair.machines:
        assert weights_of(pair, machine) == weights
        assert without_ids(pair.read(machine, "/v1/hierarchy")) == without_ids(cold.to_dict())
        assert pair.status(machine)["epoch"] == pair.epoch
        assert not any("Traceback" in line for line in machine.lines)
    asked = [("/v1/hierarchy", {}), ("/v1/groups", {"tracked": True})]
    asked += [("/v1/hierarchy", {"version": version * tenth // 10}) for tenth in range(10)]
    for path, params in asked:
        assert pair.read(pair.primary, path, **params) == pair.read(pair.standby, path, **params)
    events = events_of(pair, pair.primary, version)
    assert events
    assert events == events_of(pair, pair.standby, version)


def strike(folder, hosts, options, rng, rounds):
    struck, started = Counter(), time.monotonic()
    with ExitStack() as stack:
        pair = Pair(folder, hosts, options, rng, stack)
        try:
            pair.all_go_on()
            for number, kinds in enumerate(rounds, 1):
                print(f"{time.monotonic() - started:.1f} s, {struck.total()} so far:", *kinds)
                for kind in kinds:
                    getattr(pair, kind)()
                    struck[kind] += 1
                pair.mend()
                pair.goes_on() if number % 10 else pair.all_go_on()
            pair.all_go_on()
            check_the_end(pair)
        except BaseException:
            for machine in pair.machines:
                print(f"the log of {machine.url} ends:\n", *machine.lines[-40:])
            raise
    print(f"{struck.total()} faults in {time.monotonic() - started:.0f} s: {dict(struck)}")
    print(f"batches: {dict(pair.producers.acknowledged)}")


@pytest.fixture
def soak(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)

    def soak(seed, rows, options, faults):
        rng = random.Random(seed)
        rounds = plan(rng, rows, faults)
        if "--shards" in options:
            return strike(tmp_path, [None, None], options, rng, rounds)
        # Threads inherit their namespace, so the broker and the producers are on the third host.
        names = "east", "west", "users"
        with network(tmp_path, names) as (*hosts, third), third.threads(1) as there:
            return there.submit(strike, tmp_path, hosts, options, rng, rounds).result()

    return soak


def test_each_kind_of_fault_loses_nothing(soak):
    soak("short", LINKED, WAITS, 18)


def test_each_kind_of_fault_loses_nothing_with_shards(soak):
    soak("short", SHARDED[:-1], SHARDS, 4)


@pytest.mark.large
@pytest.mark.parametrize("part", PARTS)
def test_a_thousand_faults_lose_nothing(soak, part):
    assert sum(faults for *_, faults in PARTS.values()) == 1000
    soak(part, *PARTS[part])
