"""HTTP to one server: retries, and refusals as exceptions."""

import json
import logging
import os
import random
import re
import time
from collections.abc import Generator, Iterator
from typing import Any

import httpx
import msgspec

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.proxies import has_address, transport_to

log = logging.getLogger("infoflow")

_TRY_AGAIN = {429, 502, 503, 504}  # 502 and 504 come from a proxy whose server is away
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0
_CONNECT_SECONDS = 5
_SILENT_SECONDS = 300  # a large batch can take minutes


class RefusedError(InputError):
    """A 4xx answer. `retried` means that an earlier try of the request may still be under way."""

    def __init__(self, status: int, answer: dict[str, Any], retried: bool) -> None:
        super().__init__(answer["error"], answer.get("index"))
        self.status, self.answer, self.retried = status, answer, retried

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.cause, self.index)


class _Backoff:
    """The pauses between the tries of one request."""

    def __init__(self, url: str, wait: float) -> None:
        self._url, self._wait = url, wait
        self.reset()

    def reset(self) -> None:
        self.failures = 0
        self._pause = _FIRST_PAUSE

    def pause(self, reason: str, advised: float = 0) -> None:
        if not self.failures:
            self._deadline = time.monotonic() + self._wait
        left = self._deadline - time.monotonic()
        problem = f"the server at {self._url} {reason}"
        if left <= 0:
            raise ConnectionError(problem) from None
        if not self.failures:
            log.warning("%s; trying again for up to %g s", problem, self._wait)
        self.failures += 1
        time.sleep(min(left, max(advised, self._pause * random.uniform(0.5, 1))))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)


class Connection:
    """Threads may share it. Every request may be sent twice, so it must be safe to repeat."""

    def __init__(self, url: str, token: str | None, wait: float) -> None:
        address = _parse_url(url)
        if isinstance(wait, bool) or not isinstance(wait, int | float) or not wait >= 0:
            raise InputError(f"wait {show(wait)} is not a number of seconds, 0 or more")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._wait, self._pid = wait, os.getpid()
        self._http = httpx.Client(
            base_url=address,
            headers=_authorization(token),
            timeout=httpx.Timeout(_SILENT_SECONDS, connect=_CONNECT_SECONDS),
            transport=transport_to(address, httpx.Limits(max_connections=None, keepalive_expiry=2)),
            trust_env=False,
        )

    def close(self) -> None:
        self._http.close()

    def get(self, path: str, **params: str | int) -> dict[str, Any]:
        return self._exchange(self._http.build_request("GET", path, params=params))

    def get_known(self, field: str, path: str, **params: str | int) -> Any:
        """Return one field of an answer, asking again while it is null."""
        backoff = _Backoff(self.url, self._wait)
        while (value := self.get(path, **params)[field]) is None:
            backoff.pause(f"cannot tell the {field} while its shards are busy or being rebuilt")
        return value

    def post(self, path: str, body: object, **params: str | int) -> dict[str, Any]:
        content, headers = msgspec.msgpack.encode(body), {"Content-Type": "application/msgpack"}
        return self._exchange(
            self._http.build_request("POST", path, params=params, content=content, headers=headers)
        )

    def follow(
        self, since: int | str, path: str = "/v1/changes", **params: str
    ) -> Generator[dict[str, Any], None, None]:
        """Yield what a feed has after the version `since`, until the connection is closed."""
        backoff = _Backoff(self.url, self._wait)
        while not self._http.is_closed:
            request = self._http.build_request("GET", path, params={"since": since, **params})
            response = self._send(request, backoff, stream=True)
            try:
                if not response.headers.get("Content-Type", "").startswith("text/event-stream"):
                    raise self._foreign(response)
                backoff.reset()
                for id, data in _events(response.iter_bytes()):
                    if self._http.is_closed:
                        return
                    since = id or since
                    if data and (content := json.loads(data)).keys() & {"moved", "kind"}:
                        yield content
            except httpx.TransportError:
                pass  # the next request resumes, or says why it cannot
            finally:
                response.close()
            time.sleep(_FIRST_PAUSE)

    def lost_batches(self) -> ConnectionError:
        """Return the error for a server that expects a sequence which it had acknowledged."""
        return ConnectionError(
            f"the server at {self.url} lacks batches that it had acknowledged, so its data was "
            "replaced; this batch was not applied"
        )

    def _exchange(self, request: httpx.Request) -> dict[str, Any]:
        response = self._send(request, _Backoff(self.url, self._wait))
        answer = _body(response)
        if "version" not in answer:
            raise self._foreign(response)
        return answer

    def _send(
        self, request: httpx.Request, backoff: _Backoff, stream: bool = False
    ) -> httpx.Response:
        """Return the first successful response."""
        in_doubt = False
        while True:
            self._check_usable()
            try:
                response = self._http.send(request, stream=stream)
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                in_doubt |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                backoff.pause(f"cannot be reached ({str(error) or type(error).__name__})")
                continue
            if response.status_code not in _TRY_AGAIN:
                raise self._refusal(response, retried=in_doubt)
            in_doubt |= response.status_code != 429
            cause = _body(response).get("error", response.reason_phrase)
            advice = response.headers.get("Retry-After", "")
            backoff.pause(f"is unavailable ({cause})", float(advice) if advice.isdecimal() else 0)

    def _check_usable(self) -> None:
        if self._http.is_closed:
            raise InputError("the client is closed")
        if os.getpid() != self._pid:  # a fork would share both the sockets and the sequence
            raise InputError("a client belongs to the process that made it; make another")

    def _refusal(self, response: httpx.Response, retried: bool) -> Exception:
        answer = _body(response)
        if not isinstance(answer.get("error"), str):
            return self._foreign(response)
        if response.status_code == 401:
            answer["error"] = f"the server at {self.url} needs its token; set INFOFLOW_TOKEN to it"
        if response.is_client_error:
            return RefusedError(response.status_code, answer, retried)
        return OSError(f"the server at {self.url} failed: {answer['error']}")

    def _foreign(self, response: httpx.Response) -> ConnectionError:
        status = f"{response.status_code} {response.reason_phrase}"
        return ConnectionError(f"the answer of {self.url} ({status}) is not an infoflow server's")


def _body(response: httpx.Response) -> dict[str, Any]:
    try:
        answer = response.json()
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def _events(chunks: Iterator[bytes]) -> Iterator[tuple[str, bytes]]:
    """Yield the last id and the data at each complete server-sent event. Either may be empty.

    Lines are split as bytes, because an id may hold what Unicode counts as a line break.
    """
    partial: list[bytes] = []
    data: list[bytes] = []
    id = ""
    for chunk in chunks:
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            line, partial = b"".join([*partial, end]).rstrip(b"\r"), []
            if line.startswith(b"data:"):
                data.append(line[5:])
            elif line.startswith(b"id:"):
                id = line[3:].strip().decode(errors="replace")
            elif not line:
                yield id, b"\n".join(data)
                data = []
        partial.append(rest)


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
