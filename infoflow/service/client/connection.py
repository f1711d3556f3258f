"""HTTP to a server and its standbys: retries, failover, and refusals as exceptions."""

import json
import logging
import os
import random
import time
from collections.abc import Generator, Iterator, Sequence
from typing import IO, Any

import httpx
import msgspec

from infoflow.engine.base.errors import InputError, show
from infoflow.service.client.servers import SEEN, Servers, epoch_of

log = logging.getLogger("infoflow")

_TRY_AGAIN = {429, 502, 503, 504}  # 502 and 504 come from a proxy whose server is away
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0
_NOT_PRIMARY = 421
_RESEND = "resend what is missing (a rerun of `feed --producer` does)"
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

    def __init__(self, servers: Servers, wait: float) -> None:
        self._servers, self._wait = servers, wait
        self.reset()

    def reset(self) -> None:
        self.failures = 0
        self._problems: dict[str, str] = {}
        self._pause = _FIRST_PAUSE

    def pause(self, url: str, reason: str, advised: float = 0) -> None:
        """Pause once every server has had its turn."""
        if not self.failures:
            self._deadline = time.monotonic() + self._wait
        left = self._deadline - time.monotonic()
        self._problems[url] = f"the server at {url} {reason}"
        self.failures += 1
        if self.failures % len(self._servers.all):
            return
        problem = "; ".join(self._problems.values())
        if left <= 0:
            raise ConnectionError(problem) from None
        if self.failures == len(self._servers.all):
            log.warning("%s; trying again for up to %g s", problem, self._wait)
        time.sleep(min(left, max(advised, self._pause * random.uniform(0.5, 1))))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)


class Connection:
    """Threads may share it. Every request may be sent twice, so it must be safe to repeat."""

    def __init__(
        self,
        url: str | Sequence[str],
        token: str | None,
        wait: float,
        silence: float = _SILENT_SECONDS,
    ) -> None:
        if isinstance(wait, bool) or not isinstance(wait, int | float) or not wait >= 0:
            raise InputError(f"wait {show(wait)} is not a number of seconds, 0 or more")
        self.servers = Servers(url, token, silence)
        self._wait, self._pid = wait, os.getpid()
        self._is_closed = False
        self._acknowledged: tuple[str, int, int] | None = None  # folder, epoch and version

    @property
    def url(self) -> str:
        return self.servers.current.url

    def close(self) -> None:
        self._is_closed = True
        for server in self.servers.all:
            server.http.close()

    def get(self, path: str, **params: str | int) -> dict[str, Any]:
        return self._read(self._send("GET", path, params))

    def download(self, into: IO[bytes], path: str, **params: str | int) -> None:
        response = self._send("GET", path, params, stream=True)
        try:
            into.writelines(response.iter_bytes())
        except httpx.RequestError as error:
            raise ConnectionError(f"the server at {self.url} broke off ({error})") from None
        finally:
            response.close()

    def get_known(self, field: str, path: str, **params: str | int) -> Any:
        """Return one field of an answer, asking again while it is null."""
        backoff = _Backoff(self.servers, self._wait)
        while (value := self.get(path, **params)[field]) is None:
            reason = f"cannot tell the {field} while its shards are busy or being rebuilt"
            backoff.pause(self.url, reason)
        return value

    def post(self, path: str, body: object, **params: str | int) -> dict[str, Any]:
        content, headers = msgspec.msgpack.encode(body), {"Content-Type": "application/msgpack"}
        if (last := self._acknowledged) and last[0] == self.servers.identity:
            headers[SEEN] = f"{last[1]}:{last[2]}"
        try:
            response = self._send("POST", path, params, headers, content)
        except RefusedError as error:
            if not error.answer.get("lost"):
                raise
            self._acknowledged = None
            raise ConnectionError(f"{error}; this batch was not applied; {_RESEND}") from None
        answer = self._read(response)
        if "applied" in answer:
            self._acknowledged = self.servers.identity, epoch_of(response), answer["version"]
        return answer

    def follow(
        self, since: int | str, path: str = "/v1/changes", **params: str
    ) -> Generator[dict[str, Any], None, None]:
        """Yield what a feed has after the version `since`, until the connection is closed."""
        backoff, epoch = _Backoff(self.servers, self._wait), self.servers.epoch
        while not self._is_closed:
            seen = {SEEN: f"{epoch}:{str(since).partition('.')[0]}"} if epoch else {}
            asked = {"since": since, **params}
            response = self._send("GET", path, asked, seen, backoff=backoff, stream=True)
            epoch = epoch_of(response)  # a stream ends with its epoch
            try:
                if not response.headers.get("Content-Type", "").startswith("text/event-stream"):
                    raise self._foreign(response)
                backoff.reset()
                for id, data in _events(response.iter_bytes()):
                    if self._is_closed:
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

    def _read(self, response: httpx.Response) -> dict[str, Any]:
        answer = _body(response)
        if "version" not in answer:
            raise self._foreign(response)
        return answer

    def _send(
        self,
        method: str,
        path: str,
        params: dict[str, Any],
        headers: dict[str, str] | None = None,
        content: bytes | None = None,
        *,
        backoff: _Backoff | None = None,
        stream: bool = False,
    ) -> httpx.Response:
        """Return the first successful response."""
        servers, in_doubt = self.servers, False
        backoff = backoff or _Backoff(servers, self._wait)
        while True:
            self._check_usable()
            url, http = server = servers.current
            sent = servers.headers() | (headers or {})
            request = http.build_request(method, path, params=params, content=content, headers=sent)
            try:
                response = http.send(request, stream=stream)
                is_outdated = servers.is_outdated(response)
                if response.is_success and not is_outdated:
                    return response
                response.close() if response.is_success else response.read()
            except httpx.RequestError as error:
                in_doubt |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                servers.leave(server)
                backoff.pause(url, f"cannot be reached ({str(error) or type(error).__name__})")
                continue
            status = response.status_code
            is_misdirected = is_outdated or (status == _NOT_PRIMARY and len(servers.all) > 1)
            if status not in _TRY_AGAIN and not is_misdirected:
                raise self._refusal(response, retried=in_doubt)
            in_doubt |= status not in (429, _NOT_PRIMARY)
            servers.leave(server)
            cause = "it is of an earlier epoch"
            if not response.is_success:
                cause = _body(response).get("error", response.reason_phrase)
            advice = response.headers.get("Retry-After", "")
            advised = float(advice) if advice.isdecimal() else 0
            backoff.pause(url, f"is unavailable ({cause})", advised)

    def _check_usable(self) -> None:
        if self._is_closed:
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
