"""The token, and what protects a server without one."""

import pytest

from tests.service.hosted import hosted

TOKEN = {"Authorization": "Bearer sesame"}
BODY = {"updates": [{"u": "a", "v": "b"}]}


def test_without_the_token_nothing_is_read_or_written(tmp_path):
    with hosted(tmp_path, token="sesame") as api:
        paths = api.get("/openapi.json", headers=TOKEN).json()["paths"]
        routes = {(method, path) for path in paths for method in paths[path]}
        routes -= {("get", "/healthz"), ("get", "/readyz")}
        routes |= {("get", "/openapi.json"), ("get", "/healthz/%2e%2e/v1/status")}
        for wrong in b"", b"Bearer", b"Bearer sesam", b"Bearer sesame2", b"Basic sesame", b"\xff":
            for method, path in routes:
                refusal = api.request(method, path, json=BODY, headers={"Authorization": wrong})
                assert (refusal.status_code, list(refusal.json())) == (401, ["error"])
                assert refusal.headers["WWW-Authenticate"] == "Bearer"
        assert api.read("/healthz") == api.read("/readyz") == {"status": "ok"}
        proxied = TOKEN | {"Host": "graphs.example"}
        assert api.post("/v1/updates", json=BODY, headers=proxied).json()["version"] == 1


def test_foreign_hosts_and_origins_are_refused(tmp_path):
    with hosted(tmp_path) as api:
        own = f"http://127.0.0.1:{api.base_url.port}"
        for name, values in {
            "Host": ["a.example", "localhost.example", "127.0.0.1.example:80", "a@localhost", ""],
            "Origin": ["http://a.example", "null", "http://127.0.0.1:1", f"{own}.example"],
        }.items():
            for value in values:
                refusal = api.post("/v1/updates", json=BODY, headers={name: value})
                assert refusal.status_code == 403
                assert name in refusal.json()["error"]
                assert api.get("/v1/status", headers={name: value}).status_code == 403
        for headers in {"Origin": own}, {"Host": "LocalHost:9"}, {"Host": "[::1]:8642"}:
            assert api.get("/v1/status", headers=headers).json()["version"] == 0


@pytest.mark.parametrize("token", ["", " "])
@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_binding_beyond_loopback_needs_a_token(run, tmp_path, monkeypatch, host, token):
    monkeypatch.setenv("INFOFLOW_TOKEN", token)
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it tried to bind"))
    outcome = run("serve", "--data", tmp_path, "--host", host)
    assert outcome.code == 2
    assert "INFOFLOW_TOKEN" in outcome.err
