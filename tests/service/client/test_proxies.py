"""Whatever the proxy variables hold, a client finds its way or says why not."""

import os
import socketserver
import sys
import threading
from contextlib import contextmanager

import httpx
import pytest

from infoflow import Client, InputError
from infoflow.service.client.proxies import proxy_for

# Only a proxy on loopback is ever asked for this name.
SERVER = "http://graphs.invalid:8642"
PROXY = "http://127.0.0.1:3128"
ANSWER = b'HTTP/1.1 200 OK\r\nContent-Length: 13\r\n\r\n{"version":7}'


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("NO_PROXY", "fd00::/8,10.0.0.0/8")


@contextmanager
def proxy(*replies):
    """Yield the address of a proxy that gives these replies in turn, and what it has heard."""
    heard = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            for reply in replies:
                heard.append(self.request.recv(65536))
                self.request.sendall(reply)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", heard
        finally:
            server.shutdown()
            thread.join()


@pytest.mark.parametrize(
    ("entries", "server", "direct"),
    [
        ("10.0.0.0/8", "10.1.2.3", True),
        ("10.0.0.7/8", "10.1.2.3", True),
        ("10.0.0.0/8", "192.0.2.1", False),
        ("10.0.0.0/8", "graphs.invalid", False),
        ("10.0.0.0/8, fd00::/8", "[fd00::5]", True),
        ("[fd00::]/8", "[fd00::5]", True),
        ("fd00::/8", "10.1.2.3", False),
        ("fd00:0::5", "[fd00::5]", True),
        ("[fd00::5]:80", "[fd00::5]", True),
        ("10.1.2.3:8642", "10.1.2.3:8642", True),
        ("10.1.2.3:8642", "10.1.2.3:8643", False),
        ("a.invalid GRAPHS.invalid", "graphs.invalid", True),
        ("graphs.invalid", "eu.graphs.invalid", True),
        ("graphs.invalid", "paragraphs.invalid", False),
        (".graphs.invalid", "graphs.invalid", False),
        ("*.graphs.invalid", "eu.graphs.invalid", True),
        ("http://graphs.invalid", "graphs.invalid", True),
        ("https://graphs.invalid", "graphs.invalid", False),
        ("a.invalid,*", "graphs.invalid", True),
        (",10.0.0.0/99,[,a:b:c,<local>,é..,://,:80,/,[]", "10.1.2.3", False),
        ("", "127.0.0.2", True),
    ],
)
def test_no_proxy(monkeypatch, entries, server, direct):
    monkeypatch.setenv("ALL_PROXY", PROXY)
    monkeypatch.setenv("NO_PROXY", entries)
    assert proxy_for(httpx.URL(f"http://{server}")) == (None if direct else httpx.URL(PROXY))


def test_only_the_servers_own_proxy_is_read(monkeypatch):
    with proxy(ANSWER) as (address, heard):
        monkeypatch.setenv("HTTP_PROXY", f"ann:secret@{address}")
        monkeypatch.setenv("HTTPS_PROXY", "nonsense://[")
        monkeypatch.setenv("ALL_PROXY", "socks4://127.0.0.1:1080")
        monkeypatch.setenv("SSL_CERT_FILE", "missing.pem")
        with Client(SERVER) as client:
            assert client.version == 7
    assert heard[0].startswith(f"GET {SERVER}/v1/status ".encode())
    assert b"Proxy-Authorization: Basic YW5uOnNlY3JldA==" in heard[0]


@pytest.mark.parametrize("scheme", ["socks", "socks5", "socks5h"])
def test_a_socks_proxy_is_used(monkeypatch, scheme):
    pytest.importorskip("socksio")
    with proxy(b"\5\0", b"\5\0\0\1" + bytes(6), ANSWER) as (address, heard):
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://{address}")
        with Client(SERVER) as client:
            assert client.version == 7
    assert b"graphs.invalid" in heard[1]


@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_a_proxy_that_talks_nonsense_is_named(monkeypatch, scheme):
    if scheme == "socks5":
        pytest.importorskip("socksio")
    with proxy(b"nonsense\r\n\r\n") as (address, _):
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://{address}")
        with Client(SERVER, wait=0) as client, pytest.raises(ConnectionError, match="its proxy"):
            client.add(1, 2)


@pytest.mark.parametrize(
    "value",
    ["socks4://{}:1", "ftp://{}", "http://{}:99999", "http://{}:port", "http://", "{}..1", "{}\1"],
)
def test_an_unusable_proxy_is_named_without_its_password(run, monkeypatch, value):
    monkeypatch.setenv("ALL_PROXY", value.format("ann:secret@127.0.0.1"))
    outcome = run("query", "--url", SERVER, "--wait", "0")
    assert outcome.code == 2
    assert "ALL_PROXY is not of the form" in outcome.err
    assert "secret" not in outcome.err


def test_broken_certificates_and_a_missing_library_are_named(monkeypatch, tmp_path):
    (tmp_path / "broken.pem").write_text("no certificate")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "broken.pem"))
    with pytest.raises(InputError, match="SSL_CERT_FILE"):
        Client("https://graphs.invalid")
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:1080")
    monkeypatch.setitem(sys.modules, "socksio", None)
    with pytest.raises(InputError, match="pip install socksio"):
        Client(SERVER)
