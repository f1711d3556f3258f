"""What holds for every route: HEAD, unknown parameters, and the version."""

import pytest

from infoflow.service.http.assets import PAGE_FILES
from tests.service.hosted import hosted, until

TOKEN = {"Authorization": "Bearer sesame"}
VERSION = "Infoflow-Version"


@pytest.fixture
def api(tmp_path):
    with hosted(tmp_path, track=True) as api:
        api.update(("a", "b", 2), ("b", "c"))
        yield api


def readable(api):
    """Return every path that takes GET, with the parameters that it requires."""
    found = {path: {} for path in ("/openapi.json", *PAGE_FILES)}
    for path, operations in api.read("/openapi.json")["paths"].items():
        if "get" in operations:
            parameters = operations["get"].get("parameters", ())
            found[path] = {p["name"]: "a" for p in parameters if p["required"]}
    return found


def test_head_gives_the_headers_of_get_and_both_name_the_version(api):
    for path, params in readable(api).items():
        head = api.head(path, params=params)
        with api.stream("GET", path, params=params) as got:
            assert (head.status_code, got.status_code, head.content) == (200, 200, b""), path
            assert head.headers[VERSION] == got.headers[VERSION] == "1", path
            assert head.headers["Content-Type"] == got.headers["Content-Type"], path
            if path != "/metrics":  # each request changes them
                assert head.headers.get("Content-Length") == got.headers.get("Content-Length")
            if got.headers["Content-Type"] == "application/json" and path != "/openapi.json":
                got.read()
                assert got.json()["version"] == 1, path


def test_head_of_the_feed_ends_and_leaves_no_reader(api):
    with api.begin("HEAD /v1/changes?since=0") as connection, connection.makefile("rb") as lines:
        connection.sendall(b"HEAD /v1/node?id=nobody HTTP/1.1\r\nHost: localhost\r\n\r\n")
        heads = [list(iter(lines.readline, b"\r\n")) for _ in range(2)]
        assert [head[0].split()[1] for head in heads] == [b"200", b"404"]
        until(lambda: api.metric("infoflow_readers") == 0)
    assert api.metric("infoflow_readers_cut_off_total") == 0


def test_head_goes_no_further_than_get(api):
    assert api.head("/v1/updates").status_code == 405
    assert api.post("/v1/status").headers["Allow"] == "GET, HEAD"


def test_every_route_refuses_an_unknown_parameter_but_not_a_cache_buster(api):
    for path, params in readable(api).items():
        refusal = api.get(path, params=params | {"colour": ""})
        assert (refusal.status_code, refusal.json()["version"]) == (400, 1), path
        assert "unknown parameter 'colour'" in refusal.json()["error"]
        assert api.head(path, params=params | {"_": 17}).status_code == 200, path
    assert api.get("/?threshold=7/2").status_code == 200


@pytest.mark.parametrize(
    ("address", "advice"),
    [
        ("/v1/clusters?treshold=2", "the nearest is 'threshold'"),
        ("/v1/clusters?threshold=2&LIMIT=1", "the nearest is 'limit'"),
        ("/v1/groups?min-size=3", "the nearest is 'min_size'"),
        ("/v1/node?ids=a", "the nearest is 'id'"),
        ("/v1/changes?last_event_id=0", "the nearest is 'since'"),
        (f"/v1/edges?{'cursor' * 2000}=1", "the nearest is 'cursor'"),
        ("/v1/status?threshold=2", "takes none"),
    ],
    ids=lambda text: text[:32],
)
def test_the_nearest_name_is_offered(api, address, advice):
    error = api.get(address).json()["error"]
    assert advice in error
    assert len(error) < 200


def test_a_misspelt_write_changes_nothing(api):
    refusal = api.post("/v1/updates?change=true", json={"updates": [{"u": "x", "v": "y"}]})
    assert "the nearest is 'changes'" in refusal.json()["error"]
    assert api.read("/v1/status")["version"] == 1


def test_the_header_names_the_version_of_the_answer_not_the_latest(api):
    cursor = api.read("/v1/edges", limit=1)["next"]
    assert api.update(("x", "y")).headers[VERSION] == "2"
    assert api.get("/v1/edges", params={"cursor": cursor}).headers[VERSION] == "1"
    assert api.get("/nowhere").headers[VERSION] == "2"


def test_only_the_token_is_told_the_version(tmp_path):
    with hosted(tmp_path, token="sesame") as api:
        for address in "/healthz", "/readyz", "/healthz?a=1", "/?a=1", "/v1/status":
            stranger, owner = api.get(address), api.get(address, headers=TOKEN)
            assert VERSION not in stranger.headers
            assert "version" not in stranger.json()
            assert (owner.headers[VERSION], owner.json()["version"]) == ("0", 0)
        assert VERSION not in api.get("/").headers
        assert [api.head(path).status_code for path in ("/healthz", "/v1/status")] == [200, 401]
