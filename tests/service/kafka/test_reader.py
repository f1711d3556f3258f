"""Reading over the real protocol, from librdkafka's built-in broker."""

import random
import time
from collections import Counter
from contextlib import closing, contextmanager
from fractions import Fraction

import httpx
import msgpack
import pytest

from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.writer import Writer
from infoflow.service.kafka import fetcher, survey
from infoflow.service.kafka.options import Options, parse_options
from infoflow.service.kafka.reader import Reader
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.durable.store import DiskFullError, Store
from tests.service.broker import Broker
from tests.service.hosted import hosted, until
from tests.service.server import Server


@pytest.fixture
def broker():
    with Broker() as broker:
        yield broker


@contextmanager
def reading(folder, broker, *, skip=False, columns=None, gaps=(), most=1000, **settings):
    options = parse_options(broker.address, broker.topic, None, skip, columns, gaps)
    with (
        hosted(folder, **settings) as api,
        closing(Reader(options, Limits(updates=most), api.writer)) as reader,
    ):
        api.kafka = lambda: reader.status()["kafka"]
        api.reach = lambda records: until(lambda: api.kafka()["records"] >= records)
        api.problem = lambda: until(lambda: reader.stopped) or api.kafka()["problem"]
        yield api


def edge(u, v, w=1, **more):
    return {"u": u, "v": v, "w": w, **more}


def weights(api):
    edges = api.get("/v1/edges").json()["edges"]
    return {"".join(sorted([e["u"], e["v"]])): Fraction(e["weight"]) for e in edges}


def test_records_of_every_form_are_applied_and_committed(tmp_path, broker):
    packed = map(msgpack.packb, (edge("a", "b", 0.1), [edge("c", "d", "7/2"), edge(1, 2)]))
    exact = b'{"u": "e", "v": "f", "w": 12345678901.000001}'
    removal = {"u": "x", "op": "remove_node"}
    broker.send([edge("a", "b", 2), *packed, [], exact, [{"u": "x", "v": "y"}, removal]], 1)
    with reading(tmp_path, broker) as api:
        api.reach(6)
        expected = {"ab": "2.1", "cd": "3.5", "12": 1, "ef": "12345678901.000001"}
        assert weights(api) == {pair: Fraction(weight) for pair, weight in expected.items()}
        until(lambda: broker.committed() == [0, 6, 0])


def test_columns_rename_and_the_timestamp_stands_in_for_a_time(tmp_path, broker):
    broker.send([{"from": "a", "to": "b", "n": 2, "other": [1]}], timestamp=1_000_000)
    broker.send([{"from": "c", "to": "d", "n": 3, "at": 1009.999}], timestamp=5_000_000)
    columns = "source=from,target=to,weight=n,time=at"
    with reading(tmp_path, broker, columns=columns, window=10, clock="event") as api:
        api.reach(2)
        assert weights(api) == {"ab": 2, "cd": 3}
        broker.send([msgpack.packb({"from": "e", "to": "f", "n": 1})], timestamp=1_010_000)
        api.reach(3)
        assert weights(api) == {"cd": 3, "ef": 1}
        broker.send([{"from": "a", "to": "b"}])
        assert "missing required field `n`" in api.problem()


BAD = [
    None,
    b"{",
    b"\xc1",
    b'{"u": "a", "v": "b"}, {"u": "a", "v": "b"}',
    {"u": "a", "v": "b", "weight": 5},
    [edge("a", "b"), edge("a", None)],
    [edge("a", "b"), edge("p", "q", -1)],
    edge("a", "b", "heavy"),
    [edge("a", "b", 4_000_000_000_000.000001), edge("a", "b", 0.000001)] * 3,
    [edge("a", "b")] * 9,
]


def test_each_bad_record_is_skipped_whole_and_no_other(tmp_path, broker):
    broker.send([record for bad in BAD for record in (*[edge("a", "b")] * 5, bad)])
    with reading(tmp_path, broker, skip=True, most=8) as api:
        until(lambda: api.kafka()["skipped"] >= len(BAD))
        assert weights(api) == {"ab": 5 * len(BAD)}
        assert api.kafka()["offsets"]["0"] == 6 * len(BAD)


@pytest.mark.parametrize(
    ("bad", "settings"),
    [
        (edge("p", "q", -1), {}),
        (edge("p", "q", t=9000), {"window": 100, "clock": "event", "max_jump": 10**7}),
    ],
)
def test_nothing_passes_a_record_that_the_writer_refuses(tmp_path, broker, bad, settings):
    good = [edge("a", "b", t=1)] * 10
    broker.send([*good, bad, *good], 2)
    with reading(tmp_path, broker, most=4, **settings) as api:
        assert "partition 2, offset 10" in api.problem()
        assert weights(api) == {"ab": 10}
    with reading(tmp_path, broker, skip=True, **settings) as api:
        api.reach(10)
        assert (weights(api), api.kafka()["skipped"]) == ({"ab": 20}, 1)


def test_a_full_disk_only_delays(tmp_path, broker, monkeypatch):
    def full(self, bodies):
        raise DiskFullError("the disk is full")

    with reading(tmp_path, broker, skip=True, most=4) as api:
        until(lambda: api.kafka()["offsets"])
        with monkeypatch.context() as patch:
            patch.setattr(Store, "append", full)
            broker.send([edge("a", "b")] * 20)
            until(lambda: "full" in (api.kafka()["problem"] or ""))
            assert api.kafka()["offsets"]["0"] == 0
        api.reach(20)
        assert weights(api) == {"ab": 20}
        assert api.kafka()["reading"]


def test_a_partition_that_runs_ahead_makes_no_event_late(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(fetcher, "_HELD_UPDATES", 2400)
    monkeypatch.setattr(fetcher, "_MESSAGES", 200)
    broker.send([edge("a", "b", t=t) for t in range(0, 3000, 10)], 0)
    broker.send([edge("c", "d", t=t) for t in range(2000)] + [edge("c", "d", t=2989)], 1)
    with reading(tmp_path, broker, window=5, clock="event") as api:
        api.reach(2301)
        assert api.metric("infoflow_late_total") == 0
        assert weights(api) == {"ab": 1, "cd": 1}


def test_a_new_partition_is_read_from_its_start(tmp_path, broker, monkeypatch):
    # The built-in broker cannot add one, so the last is hidden from the metadata at first.
    hidden, ask = {2}, survey.Survey._ask

    class Hiding:
        def __init__(self, consumer):
            self.offsets_for_times, self._list = consumer.offsets_for_times, consumer.list_topics

        def list_topics(self, name, patience):
            found = self._list(name, patience)
            for number in list(hidden):
                del found.topics[name].partitions[number]
            return found

    monkeypatch.setattr(survey.Survey, "_ask", lambda self, consumer: ask(self, Hiding(consumer)))
    broker.send([edge("a", "b")], 0)
    broker.send([edge("c", "d")], 2)
    with reading(tmp_path, broker) as api:
        api.reach(1)
        assert api.kafka()["offsets"] == {"0": 1, "1": 0}
        hidden.clear()
        api.reach(2)
        assert weights(api) == {"ab": 1, "cd": 1}


def test_a_broker_that_is_away_is_waited_for(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(survey, "_PATIENCE_SECONDS", 0.5)
    broker.send([edge("a", "b")])
    broker.down()
    with reading(tmp_path, broker) as api:
        until(lambda: "(" in (api.kafka()["problem"] or ""))
        broker.up()
        api.reach(1)
        with broker.away():
            until(lambda: not api.kafka()["reading"])
        broker.send([edge("a", "b")])
        api.reach(2)
        until(lambda: api.kafka()["reading"])
        assert weights(api) == {"ab": 2}


def age_out(broker):
    for _ in range(8):
        broker.send([b'{"u": "c", "v": "d"}' + b" " * 900_000])


def test_offsets_that_are_gone_stop_reading_until_the_gap_is_accepted(tmp_path, broker):
    broker.send([edge("a", "b")])
    with reading(tmp_path, broker) as api:
        api.reach(1)
    age_out(broker)
    with reading(tmp_path, broker, skip=True, gaps=["0:0:start"]) as api:
        assert "has aged out" in api.problem()
        assert "--kafka-gap 0:1:start" in api.problem()
    with reading(tmp_path, broker, gaps=["0:1:start"]) as api:
        until(lambda: api.kafka()["offsets"].get("0") == 9)
        assert 0 < weights(api)["cd"] == api.kafka()["records"] < 8
    with Broker() as anew:
        anew.send([edge("x", "y")])
        with reading(tmp_path, anew) as api:
            assert "offset 9: the offset lies beyond the end" in api.problem()
        with reading(tmp_path, anew, gaps=["0:9:end"]) as api:
            until(lambda: api.kafka()["offsets"].get("0") == 1)
            anew.send([edge("y", "z")])
            api.reach(1)
            assert weights(api).keys() == {"ab", "cd", "yz"}


def test_offsets_that_age_out_under_a_running_reader_stop_it(tmp_path, broker, monkeypatch):
    start = fetcher.Fetcher.start

    def late(self, partition, stored, extent):
        if partition == 0:
            age_out(broker)
        return start(self, partition, stored, extent)

    monkeypatch.setattr(fetcher.Fetcher, "start", late)
    with reading(tmp_path, broker, skip=True) as api:
        assert "--kafka-gap 0:0:start" in api.problem()
        assert not weights(api)


def test_a_standby_reads_only_once_it_is_promoted(tmp_path, broker, monkeypatch):
    callbacks = []
    broker.send([edge("a", "b")])
    with closing(Writer(tmp_path, Settings(None, Fraction(1), "wall", None))) as writer:

        class Standby:
            on_promotion = callbacks.append

            def __getattr__(self, name):
                return getattr(writer, name)

        with closing(Reader(Options(broker.address, broker.topic), Limits(), Standby())) as reader:
            time.sleep(1)
            assert not reader.status()["kafka"]["reading"]
            assert writer.replica.status().version == 0
            callbacks.pop()()
            until(lambda: writer.replica.status().edges == 1)


@pytest.mark.parametrize("has_stopped", [True, False])
def test_a_fenced_server_reads_on_once_it_is_forced_back(tmp_path, broker, has_stopped):
    with reading(tmp_path, broker) as api:
        role = api.writer.role
        for turn in (1, 2):
            broker.send([edge("a", "b")])
            api.reach(2 * turn - 1)
            role.hear(role.store.lineage.identity, role.store.lineage.epoch + 1)
            broker.send([edge("a", "b")])
            if has_stopped:
                assert "heard of epoch" in api.problem()
            api.post("/v1/promote?force=true").raise_for_status()
            until(lambda: api.kafka()["offsets"]["0"] == 2 * turn)  # noqa: B023
            assert weights(api) == {"ab": 2 * turn}
        until(lambda: api.kafka()["reading"])


def test_a_server_that_is_killed_counts_each_record_once(tmp_path, broker):
    rng, expected = random.Random(1), Counter()
    options = *broker.options, "--max-updates", 20, "--checkpoint-every", 7
    with (
        Server(tmp_path, *options) as server,
        httpx.Client(base_url=server.url, trust_env=False, timeout=60) as api,
    ):

        def kafka():
            return api.get("/v1/status").json()["kafka"]

        for _ in range(2):
            before = kafka()["records"]
            for partition in range(3):
                pairs = [sorted(rng.sample("abcdefghij", 2)) for _ in range(400)]
                expected.update(map("".join, pairs))
                broker.send([edge(*pair) for pair in pairs], partition)
            until(lambda: kafka()["records"] > before)  # noqa: B023
            server.restart()
        until(lambda: sum(kafka()["offsets"].values()) == 2400)
        assert weights(api) == expected
        assert api.get("/readyz").status_code == 200

        broker.send([{"private": 1}, edge("a", "b")], 1)
        until(lambda: api.get("/readyz").status_code == 503)
        until(lambda: kafka()["lag"] == 2)
        for told in (api.get("/readyz").text, kafka()["problem"]):
            assert "partition 1, offset 800" in told
        assert "private" not in api.get("/readyz").text
        metrics = api.get("/metrics").text
        assert 'infoflow_kafka_lag{partition="1"} 2.0' in metrics
        assert "infoflow_kafka_reading 0.0" in metrics
        assert server.stop() == 0
        assert "partition 1, offset 800" in server.log()
