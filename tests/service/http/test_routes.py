"""What the routes answer."""

import json
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import httpx
import msgpack
import pytest

import infoflow
from infoflow.service.ingest.decoding import Decoder
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.parsing import Json, MessagePack
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.durable.store import DiskFullError, Store
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.events.updates import Encoder
from tests.actors.coordinator.simulation import simulated
from tests.service.hosted import PACKED, hosted, repairs_blocked
from tests.service.server import Server
from tests.stream.durable.entries import spelled

PAPER = [(1, 2, 1), (2, 3, 1), (1, 3, 5)]


@pytest.fixture(params=["embedded", "sharded"])
def core(request):
    return Embedded if request.param == "embedded" else simulated(3, shard_edges=1)


@pytest.fixture
def api(tmp_path, core):
    with hosted(tmp_path, open_core=core) as api:
        yield api


def test_the_papers_example(api):
    assert api.read("/v1/hierarchy")["clusters"] == api.read("/v1/edges")["edges"] == []
    assert api.update(*PAPER).json() == {"version": 1, "applied": True, "late": 0, "self_loops": 0}
    outer = {"id": 1, "parent": None, "strength": 2.0, "exact": "2", "size": 3}
    inner = {"id": 2, "parent": 1, "strength": 5.0, "exact": "5", "size": 2}
    tree = api.read("/v1/hierarchy")
    assert (tree["version"], tree["nodes"], tree["edges"]) == (1, 3, 3)
    assert tree["clusters"] == [outer | {"members": ["2"]}, inner | {"members": ["1", "3"]}]
    assert api.read("/v1/node", id="3")["clusters"] == [inner, outer]
    assert api.get("/v1/node?id=03").status_code == 404
    pair = api.read("/v1/level", u=1, v=2)
    assert pair == {"version": 1, "u": "1", "v": "2", "level": "2", "weight": "1"}
    for node, found in ("1", [tree["clusters"][1]]), ("2", []), ("nobody", []):
        assert api.read("/v1/clusters", threshold="7/2", node=node)["clusters"] == found
    assert api.metric("infoflow_updates_total") == api.read("/v1/status")["updates"] == 3
    assert api.metric('infoflow_requests_total{route="/v1/node",status="404"}') == 1


def test_ids_and_decimals_are_exact_as_curl_sends_them(api):
    body = """{"updates": [{"u": 9007199254740993, "v": "007", "w": 123456789012.000001},
        {"u": "a/b", "v": "é#", "w": 0.1}, {"u": "a/b", "v": "é#", "w": 0.2},
        {"u": "é#", "v": "a/b", "w": -0.3}, {"u": 7, "v": "7"}]}"""
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert api.post("/v1/updates", content=body, headers=form).json()["self_loops"] == 1
    [edge] = api.read("/v1/edges")["edges"]
    assert {edge["u"], edge["v"]} == {"9007199254740993", "007"}
    assert Fraction(edge["weight"]) == Fraction("123456789012.000001")


def test_messagepack_both_ways(api):
    body = msgpack.packb({"updates": [{"u": 1, "v": "é", "w": 0.1}]})
    both = PACKED | {"Accept": "application/json;q=0.5, application/msgpack"}
    made = msgpack.unpackb(api.post("/v1/updates?changes=true", content=body, headers=both).content)
    assert made["changes"]["created"] == [{"id": 1, "parent": None, "exact": "1/10"}]
    for path in "/v1/hierarchy", "/v1/node?id=nobody":
        assert msgpack.unpackb(api.get(path, headers=both).content) == api.get(path).json()


@pytest.mark.parametrize("resolution", ["1e-6", "1", "3/7"])
@pytest.mark.parametrize("window", [None, 5])
def test_columns_decode_as_the_python_api_encodes_rows(resolution, window):
    rng = random.Random(4)
    settings = Settings(window, Fraction(resolution), "event")
    ops = ["add"] * 20 + ["set", "remove", "remove_node"]
    whole = [1, 2, 3, 0, 7, 1000, -1, 2**62]
    mixed = [*whole * 3, 0.5, 2.5, 1.0000005, 1e-9, 1e3, "7/2", " 4 ", "1e2", "x", "", "1.", True]
    for _ in range(400):
        numbers = rng.choice([whole, mixed])
        rows = [
            {"u": "a", "v": "b", "op": rng.choice(ops), "w": rng.choice(numbers)}
            | ({"t": rng.choice(numbers)} if window else {})
            for _ in range(rng.randrange(5))
        ]
        encoder = Encoder(settings.resolution, settings.aging)
        expected = _outcome(encoder.encode, [infoflow.Update(**row) for row in rows])
        columns = {name: [row[name] for row in rows] for name in ("u", "v", *(rows or [()])[0])}
        for body in {"updates": rows}, {"columns": columns}:
            for form, write in (
                (Json, lambda x: json.dumps(x).encode()),
                (MessagePack, msgpack.packb),
            ):
                found = _outcome(Decoder(form(), settings, Limits()).decode, write(body))
                assert found == expected, rows


def _outcome(function, argument):
    try:
        found = function(argument)
        return spelled(getattr(found, "batch", found))
    except infoflow.InputError as error:
        return error.index


def test_a_bad_update_is_named_and_changes_nothing(api):
    for row, cause in [
        ({"u": "a"}, "v is missing"),
        ({"v": "a"}, "`u`"),
        ({"u": "a", "v": "b", "weight": 2}, "unknown field `weight`"),
        ({"u": "a", "v": "b", "op": "drop"}, "'drop' is not one of"),
        ((1.5, "b"), "u: expected"),
        (("a", True), "v: expected"),
        (("a", "b", None), "null"),
        (("a", "b", "nan"), "finite"),
        (("a", "b", [1]), "not a number"),
        (("a", "b", 1e-9), "resolution"),
        (("a", "b", -1), "negative"),
    ]:
        refusal = api.update(("x", "y"), row)
        assert refusal.status_code == 400
        assert cause in refusal.json()["error"]
        assert (refusal.json()["index"], refusal.json()["version"]) == (1, 0)
    for body, headers, cause in [
        (b"", {}, "not valid JSON"),
        (b"[]", {}, "the body"),
        (b'{"updates": [], "extra": 1}', {}, "unknown field"),
        (b'{"updates": [], "producer": "p"}', {}, "together"),
        (b'{"updates": [{"u": "\\ud800", "v": "b"}]}', {}, "lone surrogate"),
        (b'{"updates": [{"u": "\xff", "v": "b"}]}', {}, "not valid JSON"),
        (b'{"updates": [{"u": "a", "v": "b", "w": NaN}]}', {}, "not valid JSON"),
        (b"\x81\xa7updates\x91\x82\xa1u\xa3\xed\xa0\x80\xa1v\x01", PACKED, "not valid Mess"),
        (msgpack.packb({"updates": [{"u": 1, "v": 2, "w": float("inf")}]}), PACKED, "finite"),
    ]:
        refusal = api.post("/v1/updates", content=body, headers=headers)
        assert refusal.status_code == 400
        assert cause in refusal.json()["error"]
    assert api.read("/v1/status")["version"] == 0


def test_sequences(api):
    assert api.update((1, 2), producer="p", sequence=1).json()["applied"]
    assert not api.update((1, 2), producer="p", sequence=1).json()["applied"]
    gap = api.update((1, 2), producer="p", sequence=3)
    assert (gap.status_code, gap.json()["expected"]) == (409, 2)
    assert api.read("/v1/level", u=1, v=2)["weight"] == "1"


def test_a_full_disk_is_507(api, monkeypatch):
    def full(self, bodies):
        raise DiskFullError("the disk is full")

    monkeypatch.setattr(Store, "append", full)
    refusal = api.update((1, 2))
    assert (refusal.status_code, refusal.json()["version"]) == (507, 0)


@pytest.mark.parametrize("clock", ["wall", "event"])
def test_late_and_unstamped_events(tmp_path, clock, core):
    with hosted(tmp_path, window=3600, clock=clock, open_core=core) as api:
        api.update(("a", "b", 1, time.time()))
        late = api.update(("a", "c", 1, 1000)).json()
        assert late["late"] == 1
        assert ("--clock event" in late["notice"]) == (clock == "wall")
        assert api.update(("a", "d")).status_code == (200 if clock == "wall" else 400)
        assert api.read("/v1/status")["edges"] == (2 if clock == "wall" else 1)


@pytest.mark.parametrize("name", ["clusters", "edges"])
def test_pages_come_from_one_version(api, name):
    api.update(*[(f"a{i}", f"b{i}", i + 1) for i in range(7)])
    whole = api.read(f"/v1/{name}")[name]
    pages = [api.read(f"/v1/{name}", limit=2)]
    while pages[-1]["next"]:
        api.update({"u": f"a{len(pages)}", "op": "remove_node"})
        pages.append(api.read(f"/v1/{name}", limit=2, cursor=pages[-1]["next"]))
    assert [page["version"] for page in pages] == [1] * 4
    assert [row for page in pages for row in page[name]] == whole
    first = {"cursor": pages[0]["next"]}
    assert api.get("/v1/clusters", params=first | {"threshold": 1}).status_code == 400
    for _ in range(16):
        api.update(("x", "y"))
        api.read(f"/v1/{name}", limit=1)
    assert api.get(f"/v1/{name}", params=first).status_code == 410


@pytest.mark.parametrize("core", ["embedded"], indirect=True)
def test_queries_and_probes_answer_during_a_repair(api, monkeypatch):
    api.update(*PAPER)
    paths = "hierarchy clusters edges status node?id=1 level?u=1&v=3"
    paths = [f"/v1/{path}" for path in paths.split()] + ["/healthz", "/readyz"]
    before = [api.get(path).raise_for_status().json() for path in paths]
    with ThreadPoolExecutor() as pool, repairs_blocked(monkeypatch) as entered:
        write = pool.submit(api.update, (1, 3, 4), (3, 4, 9))
        assert entered.wait(60)
        assert [api.get(path).json() for path in paths] == before
        assert api.metric("infoflow_version") == 1
        assert not write.done()
    assert write.result().json()["version"] == 2
    assert api.read("/v1/level", u=1, v=3)["weight"] == "9"


def test_options_come_from_variables_and_sigterm_is_clean(tmp_path):
    with Server(tmp_path, env={"INFOFLOW_WINDOW": "2h", "INFOFLOW_MAX_READERS": "1"}) as server:
        with socket.create_connection(("127.0.0.1", server.port), timeout=60) as reader:
            reader.sendall(b"GET /v1/changes HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert b" 200 " in reader.recv(4096)
            assert httpx.get(f"{server.url}/v1/changes").status_code == 429
            assert httpx.get(f"{server.url}/v1/status").json()["window"] == 7200
            assert server.stop() == 0
        assert [line.split()[1] for line in server.log().splitlines()[-3:]] == [
            "serving",
            "stopping:",
            "stopped",
        ]


def test_a_port_in_use_is_refused_before_the_folder_is_touched(run, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = run("serve", "--data", tmp_path / "data", "--port", taken.getsockname()[1])
    assert outcome.code == 2
    assert "already in use" in outcome.err
    assert not (tmp_path / "data").exists()
