"""A primary and its standbys, in this process."""

import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from fractions import Fraction
from functools import partial

import pytest

import infoflow
from infoflow.engine.base.errors import InputError, UnavailableError
from infoflow.service.client.connection import Connection
from infoflow.service.client.feeding import Feeder
from infoflow.service.client.parcels import parcels
from infoflow.service.ingest.writer import Writer
from infoflow.service.standby import shipping
from infoflow.service.standby.follower import Follower
from infoflow.service.standby.joining import open_standby
from infoflow.stream.conversion.folder import convert, plan_for, settings_of
from infoflow.stream.durable.store import Store
from infoflow.stream.events.updates import Batch
from infoflow.stream.readers.reader import read_rows
from tests.service.hosted import hosted, serving, until

ROUTES = "/v1/hierarchy", "/v1/edges", "/v1/groups?tracked=true", "/v1/nodes?id=1", "/v1/history"


@pytest.fixture(autouse=True)
def _short_polls(monkeypatch):
    monkeypatch.setattr(shipping, "_POLL_SECONDS", 0.05)
    monkeypatch.setattr("infoflow.service.ingest.writer._HANDOVER_SECONDS", 0.1)


@pytest.fixture
def cut(monkeypatch):
    """While this list is not empty, no standby reaches its primary."""
    links, follow = [], Follower._follow

    def guarded(self):
        if links:
            links.append(self)
            raise ConnectionError("cut")
        follow(self)

    monkeypatch.setattr(Follower, "_follow", guarded)
    return links


def sever(cut):
    cut.append(None)
    until(lambda: len(cut) > 1)


def url(api):
    return str(api.base_url).rstrip("/")


def standby(folder, primary, wanted=None, **options):
    address = primary if isinstance(primary, str) else url(primary)
    return serving(partial(open_standby, partial(Writer, **options), folder, address, None, wanted))


def version(api):
    return api.writer.replica.status().version


def caught_up(primary, other):
    role = primary.writer.role
    until(lambda: role.standbys.tip.position == role.store.head)  # it moves only after an answer
    until(lambda: other.writer.role.standbys.tip == role.standbys.tip)


def churn(api, rng, rounds):
    """Bursts of requests, so that some are joined, and some of those refused."""

    def post(rows):
        return api.update(*rows).status_code

    with ThreadPoolExecutor(6) as pool:
        requests = [
            [(*map(str, rng.sample(range(25), 2)), rng.choice([1, 2, 5, -3])) for _ in range(2)]
            for _ in range(rounds)
        ]
        assert set(pool.map(post, requests)) == {200, 400}


def assert_same(primary, other):
    caught_up(primary, other)
    past = [f"/v1/hierarchy?version={v}" for v in range(0, version(primary), 5)]
    for route in *ROUTES, *past:
        assert other.get(route).raise_for_status().json() == primary.get(route).json(), route


def test_a_standby_answers_alike_after_any_absence(tmp_path, monkeypatch, cut):
    monkeypatch.setattr(shipping, "_ANSWER_BYTES", 300)
    rng, installs, install = random.Random(1), [], Store.install
    monkeypatch.setattr(Store, "install", lambda *args: installs.append(install(*args)))
    with hosted(tmp_path / "a", track=True, history=10**12, checkpoint_every=9) as a:
        churn(a, rng, 40)
        with standby(tmp_path / "b", a, checkpoint_every=2) as b:
            a.post("/v1/nodes", json={"nodes": [{"id": "1", "label": "one"}]})
            churn(a, rng, 80)
            assert_same(a, b)
            assert len(installs) == 1  # the primary's checkpoints have left it the log
            sever(cut)
            monkeypatch.setattr("infoflow.service.roles.standbys._KEPT_SECONDS", 0)
            churn(a, rng, 40)
            assert b.read("/v1/status")["lag"]["seconds"] > 0
            cut.clear()
            assert_same(a, b)
            assert len(installs) == 2
        churn(a, rng, 40)
        with standby(tmp_path / "b", a) as b:
            assert_same(a, b)
            refused = b.update(("x", "y"))
            assert (refused.status_code, refused.json()["primary"]) == (421, url(a))
            assert b.post("/v1/nodes", json={"nodes": []}).status_code == 421
            assert (a.metric("infoflow_primary"), b.metric("infoflow_primary")) == (1, 0)
        tree, address = a.read("/v1/hierarchy"), url(a)
    with standby(tmp_path / "b", address) as b:
        assert b.read("/v1/hierarchy") == tree
    with pytest.raises(InputError, match="standby's folder"), hosted(tmp_path / "b"):
        pass


def test_only_the_primary_expires_events(tmp_path, cut):
    with hosted(tmp_path / "a", window=1) as a, standby(tmp_path / "b", a) as b:
        a.update(("x", "y", 1, time.time() + 1))
        caught_up(a, b)
        sever(cut)
        before, promotions = version(b), []
        until(lambda: not a.read("/v1/status")["edges"])
        time.sleep(1.1)
        assert version(b) == before
        b.writer.on_promotion(lambda: promotions.append(b.writer.is_primary))
        b.post("/v1/promote")
        until(lambda: not b.read("/v1/status")["edges"])
        assert promotions == [True]


def test_writes_and_their_repeats_wait_for_a_standby(tmp_path, cut):
    batch = Batch.of_pairs(["x"], ["y"], [0], [1], [0])
    with hosted(tmp_path / "a", wait_for_standby=True) as a:
        first = a.writer.submit(batch, "p", 1)
        until(lambda: version(a) == 1)
        repeat = a.writer.submit(batch, "p", 1)
        until(lambda: a.writer.role.standbys.held == 2)
        assert not first.done()
        assert "standby" in a.get("/readyz").json()["error"]
        with standby(tmp_path / "b", a):
            assert (first.result(60).version, repeat.result(60).changes) == (1, None)
            assert a.get("/readyz").status_code == 200
            sever(cut)
            last = a.writer.submit(batch, "p", 2)
            until(lambda: a.writer.role.standbys.held)
    with pytest.raises(UnavailableError, match="no standby has confirmed"):
        last.result(0)


@contextmanager
def failed_over(tmp_path, cut):
    """Version 2 has been acknowledged and read, and is lost."""
    with (
        hosted(tmp_path / "a") as a,
        standby(tmp_path / "b", a) as b,
        infoflow.Client(f"{url(b)},{url(a)}", wait=30) as client,
    ):
        client.send([("x", "y")])
        caught_up(a, b)
        sever(cut)
        changes = client.changes(1)
        client.send([("lost", "y")])
        assert next(changes).version == 2
        assert b.post("/v1/promote").json() == {"version": 1, "epoch": 2, "promoted": True}
        cut.clear()
        until(lambda: a.read("/v1/status")["role"] == "fenced")
        yield a, b, client, changes


def test_writers_and_readers_learn_what_a_failover_lost(tmp_path, cut, monkeypatch):
    monkeypatch.setattr("infoflow.service.http.streaming._HEARTBEAT_SECONDS", 0.05)
    with failed_over(tmp_path, cut) as (a, b, client, changes):
        assert a.update(("p", "q")).status_code == 421
        assert a.post("/v1/promote").status_code == 400
        with pytest.raises(ConnectionError, match="lost the versions after 1"):
            client.send([("x", "z")])
        assert [client.send([("x", "z")]), client.send([("x", "z")])] == [2, 3]
        assert version(b) == 3
        with pytest.raises(InputError, match="given out anew"):
            next(changes)


def test_an_old_primary_stays_fenced_and_rejoins_with_a_copy_of_its_tail(tmp_path, cut):
    with failed_over(tmp_path, cut):
        pass
    with hosted(tmp_path / "a") as a:
        assert a.update(("p", "q")).status_code == 421
    with hosted(tmp_path / "b") as b:
        b.update(("x", "z"))
        with standby(tmp_path / "a", b) as a:
            caught_up(b, a)
            assert a.read("/v1/edges") == b.read("/v1/edges")
    [copy] = (tmp_path / "a").glob("dropped-*")
    with hosted(copy) as old:
        assert old.get("/v1/node?id=lost").status_code == 200


def test_a_wrong_primary_is_not_followed(tmp_path):
    def refused(primary, why, wanted=None):
        with pytest.raises(InputError, match=why), standby(tmp_path / "b", primary, wanted):
            pass

    with hosted(tmp_path / "a") as a:
        a.update(("x", "y"))
    shutil.copytree(tmp_path / "a", tmp_path / "backup")
    with hosted(tmp_path / "a") as a, standby(tmp_path / "b", a) as b:
        a.update(("x", "z"))
        caught_up(a, b)
    with hosted(tmp_path / "backup") as restored, hosted(tmp_path / "other") as other:
        restored.update(("x", "w"))
        refused(restored, "restored from a backup")
        refused(other, "another graph")
    with hosted(tmp_path / "a") as a:
        refused(a, "--window contradicts", {"window": "5s"})
        refused(a, "--track contradicts", {"track": True})
        with standby(tmp_path / "c", a) as c:
            caught_up(a, c)
            c.post("/v1/promote")
            with standby(tmp_path / "b", c):
                pass
    with hosted(tmp_path / "backup") as restored:
        refused(restored, "knows of epoch 2")


def test_a_migration_reaches_the_standby(tmp_path):
    with hosted(tmp_path / "a") as a, standby(tmp_path / "b", a) as b:
        a.update(("x", "y", 1.25))
        caught_up(a, b)
    for factor in 10**6, Fraction(1, 10**6):  # back to the same settings
        with closing(Store(tmp_path / "a", None)) as store:
            old = settings_of(store)
            new = old._replace(resolution=old.resolution * factor)
            convert(store, new, plan_for(store, new))
    with hosted(tmp_path / "a") as a, standby(tmp_path / "b", a) as b:
        caught_up(a, b)
        assert b.read("/v1/level", u="x", v="y")["weight"] == "1"


def test_a_rerun_of_feed_sends_what_a_failover_lost(tmp_path, cut):
    def fed(connection):
        feeder = Feeder(connection, connection.get("/v1/status"), 1, "file", False, lambda *_: None)
        return feeder, list(parcels(read_rows(str(file), None, subtract=True), 1, 1, None))

    file = tmp_path / "edges.txt"
    file.write_text("a b\nb c\nc d\n")
    with (
        hosted(tmp_path / "a") as a,
        standby(tmp_path / "b", a) as b,
        closing(Connection([url(a), url(b)], None, 30)) as connection,
    ):
        feeder, rows = fed(connection)
        feeder.send(rows[0])
        caught_up(a, b)
        sever(cut)
        feeder.send(rows[1])
        b.post("/v1/promote")
        cut.clear()
        until(lambda: not a.writer.is_primary)
        with pytest.raises(ConnectionError, match="feed --producer"):
            feeder.send(rows[2])
        feeder, rows = fed(connection)
        for each in rows:
            feeder.send(each)
        assert [edge["weight"] for edge in b.read("/v1/edges")["edges"]] == ["1"] * 3
