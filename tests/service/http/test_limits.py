"""Each limit is refused by name. A test that sends only a start shows that it is quick."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import msgpack
import pytest

from infoflow.service.ingest.limits import MIB, Limits
from tests.service.hosted import PACKED, hosted, repairs_blocked, reply, until

POST = "POST /v1/updates"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with hosted(tmp_path_factory.mktemp("data"), limits=Limits(MIB, updates=100)) as api:
        yield api


def test_the_default_limits(tmp_path):
    with hosted(tmp_path) as api:
        with api.begin(POST, f"Content-Length: {64 * MIB + 1}") as connection:
            status, text = reply(connection)
        assert (status, "64 MiB" in text) == (413, True)
        body = b'{"updates":[' + b'{"u":1,"v":2},' * 1_000_001 + b"never read"
        refusal = api.post("/v1/updates", content=body)
        assert (refusal.status_code, "1,000,000 updates" in refusal.text) == (413, True)


def test_a_chunked_body_is_refused_before_it_ends(api):
    chunks = b"10000\r\n%b\r\n" % (b" " * 0x10000) * 17
    with api.begin(POST, "Transfer-Encoding: chunked", body=chunks) as connection:
        status, text = reply(connection)
    assert (status, "--max-body" in text) == (413, True)
    assert api.post("/v1/updates", content=b'{"updates":[]}'.ljust(MIB)).status_code == 200


def test_the_number_of_updates(api):
    assert api.update(*[(1, 2)] * 100).status_code == 200
    many = msgpack.packb({"updates": [{"u": 1, "v": 2}] * 101})
    for body in many, b"\x81\xa7updates\xdd\xff\xff\xff\xff":
        refusal = api.post("/v1/updates", content=body, headers=PACKED)
        assert (refusal.status_code, "--max-updates" in refusal.text) == (413, True)


@pytest.mark.parametrize("kind", [b"\xdd", b"\xdf", b"\xdb", b"\xc6", b"\xc9"])
@pytest.mark.parametrize("start", [b"", b"\x81\xa7updates\x91", b"\x81\xa7updates\x91\x81\xa1w"])
def test_messagepack_headers_that_claim_huge_lengths(api, start, kind):
    body = start + kind + b"\xff\xff\xff\xff"
    assert api.post("/v1/updates", content=body, headers=PACKED).status_code == 400


def test_deep_nesting(api):
    for body, headers in [
        (b'{"updates":[{"u":1,"v":2,"w":' + b"[" * 500_000, {}),
        (b"\x81\xa7updates\x91\x81\xa1w" + b"\x91" * 500_000, PACKED),
    ]:
        refusal = api.post("/v1/updates", content=body, headers=headers)
        assert (refusal.status_code, "nested" in refusal.text) == (400, True)


def test_ids_numbers_and_times(api):
    assert api.update(("é" * 512, "b", "1." + "0" * 98, time.time() + 50)).status_code == 200
    for row, name in [
        (("é" * 513, "b"), "1,024 bytes"),
        (("a", 10**1024), "1,024 bytes"),
        (("a", "b", "1." + "0" * 99), "100 characters"),
        (("a", "b", 10**100), "100 characters"),
        (("a", "b", "1e999999999"), "±308"),
        (("a", "b", 1, time.time() + 3600), "60 s ahead"),
        (("a", "b", 1, int(time.time() * 1000)), "60 s ahead"),
    ]:
        refusal = api.update(("a", "b", 1, 0), row).json()
        assert name in refusal["error"]
        assert refusal["index"] == 1
    assert "1,024 bytes" in api.update(producer="p" * 1025, sequence=1).text
    assert "1,024 bytes" in api.get("/v1/node", params={"id": "a" * 1025}).text
    assert "±308" in api.get("/v1/clusters?threshold=1e999999999").text


def test_compressed_bodies_and_endless_headers(api):
    assert api.post("/v1/updates", headers={"Content-Encoding": "gzip"}).status_code == 415
    with suppress(ConnectionError), api.begin("GET /healthz", "A: " + "a" * MIB) as connection:
        assert reply(connection)[0] in (400, 431)


def test_bodies_under_way_share_a_budget(api):
    large = b'{"updates":[]}'.ljust(MIB)
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(api.begin(POST, f"Content-Length: {MIB}", body=large[:-1]))
        until(lambda: api.metric("infoflow_request_bytes") == 3 * (MIB - 1))
        refusal = api.post("/v1/updates", content=large)
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (429, "1")
        assert api.update((1, 2)).status_code == 200
    until(lambda: api.metric("infoflow_request_bytes") == 0)
    assert api.post("/v1/updates", content=large).status_code == 200


def test_a_stalled_body(tmp_path):
    with (
        hosted(tmp_path, limits=Limits(stall_seconds=0.05)) as api,
        api.begin(POST, "Content-Length: 9", body=b"{") as connection,
    ):
        assert reply(connection)[0] == 408


def test_a_full_write_queue(tmp_path, monkeypatch):
    with hosted(tmp_path, queue_requests=1) as api, ThreadPoolExecutor() as pool:
        with repairs_blocked(monkeypatch) as entered:
            first = pool.submit(api.update, (1, 2))
            assert entered.wait(60)
            second = pool.submit(api.update, (1, 2))
            until(lambda: api.metric("infoflow_queued_requests") == 1)
            refusal = api.update((1, 2))
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (429, "1")
        assert first.result().status_code == second.result().status_code == 200
        assert api.read("/v1/level", u=1, v=2)["weight"] == "2"
