"""The servers that a client may ask, and the latest epoch that it has seen of them."""

import os
import re
import threading
from collections.abc import Sequence
from typing import NamedTuple

import httpx

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.proxies import has_address, transport_to

FOLDER, EPOCH, ROLE, SEEN = "Infoflow-Folder", "Infoflow-Epoch", "Infoflow-Role", "Infoflow-Seen"

_CONNECT_SECONDS = 5


class Server(NamedTuple):
    url: str
    http: httpx.Client


class Servers:
    """Threads may share it. All ask the same server until that fails them."""

    def __init__(self, urls: str | Sequence[str], token: str | None, silence: float) -> None:
        addresses = [_parse_url(url) for url in split_urls(urls)]
        limits = httpx.Limits(max_connections=None, keepalive_expiry=2)
        self.all = [
            Server(
                str(address.copy_with(userinfo=b"")).rstrip("/"),
                httpx.Client(
                    base_url=address,
                    headers=_authorization(token),
                    timeout=httpx.Timeout(silence, connect=_CONNECT_SECONDS),
                    transport=transport_to(address, limits),
                    trust_env=False,
                ),
            )
            for address in addresses
        ]
        self.current, self._lock = self.all[0], threading.Lock()
        self.identity, self.epoch = "", 0

    def leave(self, server: Server) -> None:
        self.current = self.all[(self.all.index(server) + 1) % len(self.all)]

    def learn(self, identity: str, epoch: int) -> None:
        with self._lock:
            if identity and (identity != self.identity or epoch > self.epoch):
                self.identity, self.epoch = identity, epoch

    def headers(self) -> dict[str, str]:
        """With these, a primary of an earlier epoch refuses to write."""
        with self._lock:
            return {FOLDER: self.identity, EPOCH: str(self.epoch)} if self.identity else {}

    def is_outdated(self, response: httpx.Response) -> bool:
        """Learn from an answer. Return whether another server should be asked instead."""
        self.learn(response.headers.get(FOLDER, ""), epoch := epoch_of(response))
        is_behind = response.headers.get(ROLE) == "fenced" or 0 < epoch < self.epoch
        return is_behind and len(self.all) > 1


def epoch_of(response: httpx.Response) -> int:
    text = response.headers.get(EPOCH, "")
    return int(text) if text.isdecimal() else 0


def split_urls(urls: str | Sequence[str]) -> list[str]:
    """A comma parts addresses only before a scheme, as a password or a path may hold one."""
    given = list(urls) if isinstance(urls, list | tuple) and urls else [urls]
    found: list[str] = []
    for each in given:
        found += re.split(r"\s*,\s*(?=\w+://)", each) if isinstance(each, str) else [each]  # type: ignore[list-item]
    return list(dict.fromkeys(found)) if len(found) > 1 else found


def _parse_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
        if address.scheme in ("http", "https") and has_address(address) and not address.query:
            return address
    except (httpx.InvalidURL, TypeError, ValueError):
        pass
    raise InputError(f"url {show(url)} is not of the form http://HOST:PORT")


def _authorization(token: str | None) -> dict[str, str]:
    token = os.environ.get("INFOFLOW_TOKEN", "") if token is None else token
    if not isinstance(token, str) or not re.fullmatch("[ -~]*", token.strip()):
        raise InputError("the token must be printable ASCII text")
    return {"Authorization": f"Bearer {token.strip()}"} if token.strip() else {}
